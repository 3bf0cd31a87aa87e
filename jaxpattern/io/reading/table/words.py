"""The words of table headers, in the languages that engineers save them in."""

import functools
import math
import re
import unicodedata


@functools.lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """Lower case without accents, with camelCase, snake_case and ANGLERAD split into words."""
    name = re.sub(r"(?<=[a-z])(?!(?<=d)B)(?=[A-Z][a-z]|dB|DB)", " ", name)
    name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name))
    name = unicodedata.normalize("NFC", name).lower().replace("_", " ")
    name = re.sub(r"(angle|theta|phi|azimuth|elevation|gain|level|power)(?=(?:rad|deg|db.?)\b)", r"\1 ", name)
    return re.sub(r"db ?\(([id])\)", r"db\1", name)


class Words:
    """Whole words, and stems in scripts or compounds that have no word breaks."""

    def __init__(self, whole: str, stems: str = "(?!)") -> None:
        self._pattern = re.compile(rf"(?<![a-z])(?:{whole})(?![a-z])|{stems}")

    def within(self, name: str) -> bool:
        return bool(self._pattern.search(plain(name)))

    def are_all_of(self, name: str) -> bool:
        return bool(self._pattern.fullmatch(plain(name).strip("()[] -")))


ANGLE = Words(
    "ang(?:les?|ulo|olo)?|az|azi|azim|el|elev|theta|phi|bearing|hoek|kat|uhel|kulma|aci",
    "a[zc][iy]mut|elevat|elevac|elevaz|[wv]inkel|θ|φ|угол|азимут|кут|角|方位|각도",
)
AXES = {
    "azimuth": Words("az|azi|azim|bearing", "a[zc][iy]mut|азимут|方位"),
    "elevation": Words("el|ele|elev", "elevat|elevac|elevaz|угол места|仰角|俯仰"),
    "theta": Words("theta", "θ"),
    "phi": Words("phi", "φ"),
}
UPRIGHT = {"azimuth": Words("horizontal|horiz|hor"), "elevation": Words(r"vertical|vertikal|vert|ver(?!\.)")}
CUT = Words("cut|plane|pattern|scan|sweep|angle|data", "diagram|schnitt|ebene|plan|coupe|corte")
DOWNWARD = Words("depression|below (?:the )?horizon|positive down|down positive")
FROM_ZENITH = Words("zenith?|co-?latitude")
SINE = Words("sin|cos", "^[uv]$")
DEGREES_PER_UNIT = (
    (Words("mdeg|millidegrees?", r"0[.,]001 ?(?:deg|°)"), 1e-3),
    (Words("centidegrees?", r"[(\[](?:0[.,]01|1/100) ?(?:deg|°)"), 1e-2),
    (Words("decidegrees?", r"[(\[](?:0[.,]1|1/10) ?(?:deg|°)"), 0.1),
    (Words("deg|degs|degrees?|degres?|grad|grados?|gradi|graus?", "°|град|(?<![角弧])度"), 1.0),
    (Words("mrad|milliradians?"), 0.18 / math.pi),
    (Words("rads?|radian[a-z]{0,3}", "рад|bogenma|弧度"), 180 / math.pi),
    (Words("arcmin|arcminutes?"), 1 / 60),
    (Words("arcsec|arcseconds?"), 1 / 3600),
    (Words("gon"), 0.9),
)

GAIN = Words("ganho|zysk|directivity", "gain|gewinn|ganancia|guadagno|усилен|增益|利得|이득")
LEVEL = Words(
    "level|pattern|snr|amp|mag|signal|rssi|eirp|s21|co-?pol|niveau|nivel|livello",
    "pegel|amplitud|magnitud|уровень|амплитуд|电平|幅度|レベル",
)
DB = Words("db[a-z]{0,2}|db[12]0|decibels?", "дб|分贝")
DBI = Words("dbic?", "дби")
DBD = Words("dbd", "дбд")
SCALED_DB = Words("centibels?", r"[(\[](?:0[.,]0?1|1/100?) ?db|db ?[x*] ?100?\b")
ATTENUATION = Words(
    "att|atten|loss|down|below|discrimination|affaiblissement|tłumienie|demping|utlum",
    "att?enua|dampfung|daempfung|затухан|ослаблен|衰减|減衰",
)
BELOW_PEAK = Words("db down|below (?:the )?(?:peak|max[a-z]*)")
POWER = Words("power|pwr|leistung|puissance|potencia|gain|directivity|dir", "мощност|功率")
FIELD = Words("field|voltage|amplitude|magnitude|feld|champ|campo|r ?e")
LINEAR = Words(r"(?:lin|linear|lineal|lineaire)(?!\W*pol)")
MODULUS = Words(r"(?:abs|mag)(?= ?\()")
RELATIVE_FIELD = Words(r"rel(?:ative|\.)? field|e ?/ ?e ?max", r"field\W*%")
WATTS = Words("[munpμ]w|watts?", r"(?<![a-z])w(?:/c?m\^?2)? *(?:[)\]]|$)")
VOLTS = Words("volts?|[muμ]v|v/m", r"[(\[] *v *[)\]]")
COMPLEX_FIELD = "complex field"
"""The readers add this to the name of a column of complex numbers."""
KELVIN = Words(r"m?kelvins?", r"[(\[,/] *m?k *[)\]]?$|(?:temp[a-z]*|\bt ?(?:a|ant|b|sys)|\bt) m?k$")
JANSKY = Words("m?jy|janskys?|sfu")
TEMPERATURE = Words("temp|temperature|temperatur|temperatura", "температур|温度")
NOISE_TEMPERATURE = Words(r"t ?ant|t [ab]|t[ab](?=\W*k\b)|(?:antenna|brightness) temp[a-z]*")
AMBIENT = Words(
    "ambient|air|room|outdoor|outside|physical|chamber|celsius|deg ?[cf]", r"° ?[cf]|[ (\[][cf][)\]]?$"
)
ON_THE_SKY = Words(r"cross-? ?el[a-z]*|x-?el|on[- ]sky|true (?:angle|offset)")
REAL, IMAGINARY = Words("re|real", "realteil"), Words("im|imag", "imaginar")
TWO_WAY = Words("(?:two|2)[- ]?way|round[- ]?trip|zweiweg|aller[- ]retour")

POLARISATION = Words("pol", "polari[sz]")
COMPONENT = Words("[hv]-?pol", r"[lr]hcp|(?:gain|dir|e) ?(?:theta|phi)\)")
CO_POLAR = Words("co|co-?pol(?:ar)?|ko-?pol(?:ar)?")
CROSS_POLAR = Words("c?x-?pol(?:ar)?|cross(?!-? ?el)|cx|crosspol(?:ar)?", "kreuz|croise|cruzad|кросс|交叉")
SIDE_READING = Words(
    "noise|floor|mask|limit|spec|envelope|s11|s22|vswr|return loss|xpd|ar|std|err|error",
    r"^ref(?:erence)?\b|rausch",
)
"""In dB beside the pattern, and the pattern only if there is no other."""
NEVER_LEVEL = Words("sigma|stdev|stddev", r"^(?:std|err|error)\W*db|uncertain|ax\.? ?ratio|axial")
AUXILIARY = Words(
    "time|timestamp|date|year|index|idx|id|no|nr|row|sample|temp|temperature|phase|fase|faza|std|range"
    "|err|error|lat|latitude|lon|longitude|distance|height",
    r"^points?\W*$|c?ang (?:deg|rad)\(|фаза|相位|位相",
)
COORDINATE = Words("lat|latitude|lon|long|longitude|tilt|rpm")
PLACEHOLDER = Words(r"(?:var|v|col|column|spalte|unnamed:?) ?\d+")
"""What programs call a column that has no name."""
FREQUENCY = Words("freq|[kmg]?hz", "frequen")
KEY = Words("sweep|cut|plane|pol|polari[sz]ation|beam|scan|run|trace")
