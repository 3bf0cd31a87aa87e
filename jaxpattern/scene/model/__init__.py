"""What a scene is: its stations, their keys and the instants at which it is evaluated."""
