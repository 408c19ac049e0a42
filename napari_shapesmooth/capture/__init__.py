"""The Capture, its camera and its lights; reading them from files, and simulating them.

Reading, by module:

- `read`: `read_capture`, and `read_photographs` for photographs that have no lights yet
- `folders`: where a capture's files lie, and `is_capture`
- `pictures`: `open_pictures` and `read_picture`; `linear`: `as_photographs`, for arrays
- `frames` and `align`: orientation, dark frame, flat field and registration
- `lights`: `read_lights` and `write_lights`; `calibrate`: lights from a shiny sphere
- `cameras`: capture.toml and `write_camera`; `lengths`: `parse_length`
- `tables`: `read_table`; `text`: the reader beneath them all, and `write_csv`
"""
