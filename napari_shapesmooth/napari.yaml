name: napari-shapesmooth
display_name: ShapeSmooth
categories: [Image Processing, Measurement, Segmentation, IO]
contributions:
  commands:
    - {id: napari-shapesmooth.panel, title: Relief from shadows, python_name: "napari_shapesmooth.widgets.window:make_panel"}
    - {id: napari-shapesmooth.lights, title: Lights and scale, python_name: "napari_shapesmooth.widgets.window:lights"}
    - {id: napari-shapesmooth.shadows, title: Find shadows, python_name: "napari_shapesmooth.widgets.window:shadows"}
    - {id: napari-shapesmooth.edit, title: Edit shadows, python_name: "napari_shapesmooth.widgets.window:edit"}
    - {id: napari-shapesmooth.surface, title: Reconstruct a surface, python_name: "napari_shapesmooth.widgets.window:surface"}
    - {id: napari-shapesmooth.measure, title: Measure the surface, python_name: "napari_shapesmooth.widgets.window:measure"}
    - {id: napari-shapesmooth.save, title: Save the result, python_name: "napari_shapesmooth.widgets.window:save"}
    - {id: napari-shapesmooth.threshold, title: Threshold shadows, python_name: "napari_shapesmooth.widgets.tools.labels:ThresholdShadows"}
    - {id: napari-shapesmooth.filter, title: Filter shadows, python_name: "napari_shapesmooth.widgets.tools.labels:FilterShadows"}
    - {id: napari-shapesmooth.boundaries, title: Shadow boundaries, python_name: "napari_shapesmooth.widgets.tools.boundaries:ShadowBoundaries"}
    - {id: napari-shapesmooth.gradients, title: Surface gradients, python_name: "napari_shapesmooth.widgets.tools.surface_gradients:SurfaceGradients"}
    - {id: napari-shapesmooth.fit, title: Surface from boundaries, python_name: "napari_shapesmooth.widgets.tools.boundaries:SurfaceFromBoundaries"}
    - {id: napari-shapesmooth.texture, title: Measure a height, python_name: "napari_shapesmooth.widgets.tools.measure_height:MeasureHeight"}
    - {id: napari-shapesmooth.compare, title: Compare two heights, python_name: "napari_shapesmooth.widgets.tools.compare_heights:CompareHeights"}
    - {id: napari-shapesmooth.read_height, title: Open a height, python_name: "napari_shapesmooth.widgets.reader:get_height_reader"}
    - {id: napari-shapesmooth.read_boundaries, title: Open shadow boundaries, python_name: "napari_shapesmooth.widgets.reader:get_boundaries_reader"}
    - {id: napari-shapesmooth.smooth, title: Smooth points, python_name: "napari_shapesmooth.widgets.tools.points:SmoothPoints"}
    - {id: napari-shapesmooth.density, title: Density contours, python_name: "napari_shapesmooth.widgets.tools.points:DensityContours"}
    - {id: napari-shapesmooth.read, title: Open a capture or a result, python_name: "napari_shapesmooth.widgets.reader:get_reader"}
    - {id: napari-shapesmooth.medal_sample, title: Medal, python_name: "napari_shapesmooth.widgets.reader:medal"}
    - {id: napari-shapesmooth.particles_sample, title: Particles, python_name: "napari_shapesmooth.widgets.reader:particles"}
    - {id: napari-shapesmooth.torch_sample, title: Torch, python_name: "napari_shapesmooth.widgets.reader:torch"}
    - {id: napari-shapesmooth.balls_sample, title: Balls, python_name: "napari_shapesmooth.widgets.reader:ring_light_balls"}
    - {id: napari-shapesmooth.step_sample, title: Step, python_name: "napari_shapesmooth.widgets.reader:ring_light_step"}
    - {id: napari-shapesmooth.write_image, title: Export a height, python_name: "napari_shapesmooth.widgets.writers:write_image"}
    - {id: napari-shapesmooth.write_surface, title: Export a surface, python_name: "napari_shapesmooth.widgets.writers:write_surface"}
  widgets:
    - {command: napari-shapesmooth.panel, display_name: Relief from shadows}
    - {command: napari-shapesmooth.threshold, display_name: Threshold shadows}
    - {command: napari-shapesmooth.filter, display_name: Filter shadows}
    - {command: napari-shapesmooth.boundaries, display_name: Shadow boundaries}
    - {command: napari-shapesmooth.gradients, display_name: Surface gradients}
    - {command: napari-shapesmooth.fit, display_name: Surface from boundaries}
    - {command: napari-shapesmooth.texture, display_name: Measure a height}
    - {command: napari-shapesmooth.compare, display_name: Compare two heights}
    - {command: napari-shapesmooth.smooth, display_name: Surface from points}
    - {command: napari-shapesmooth.density, display_name: Density contours of points}
  menus:
    napari/layers/transform:
      - command: napari-shapesmooth.lights
    napari/layers/segment:
      - command: napari-shapesmooth.shadows
      - command: napari-shapesmooth.threshold
    napari/layers/annotate:
      - command: napari-shapesmooth.edit
    napari/layers/visualize:
      - command: napari-shapesmooth.surface
      - command: napari-shapesmooth.fit
    napari/layers/measure:
      - command: napari-shapesmooth.measure
      - command: napari-shapesmooth.texture
      - command: napari-shapesmooth.compare
      - command: napari-shapesmooth.boundaries
      - command: napari-shapesmooth.gradients
      - command: napari-shapesmooth.density
    napari/layers/filter:
      - command: napari-shapesmooth.filter
      - command: napari-shapesmooth.smooth
    napari/layers/data:
      - command: napari-shapesmooth.save
  readers:
    # Not *.tif or *.csv: napari would then ask which reader to use for every such file.
    - command: napari-shapesmooth.read
      accepts_directories: true
      filename_patterns: ["*.lp", "*.dome", "*.relight", "*report.json", "*.mp4", "*.mov", "*.m4v"]
    - command: napari-shapesmooth.read_height
      filename_patterns: ["*.gsf", "*.x3p"]
    - command: napari-shapesmooth.read_boundaries
      filename_patterns: ["*boundaries.csv"]
  writers:
    - command: napari-shapesmooth.write_image
      display_name: Height as a mesh or for metrology
      layer_types: [image]
      filename_extensions: [.ply, .stl, .obj, .glb, .html, .gsf, .x3p]
    - command: napari-shapesmooth.write_surface
      display_name: Mesh
      layer_types: [surface]
      filename_extensions: [.ply, .stl, .obj, .glb, .html]
  sample_data:
    - {command: napari-shapesmooth.medal_sample, key: medal, display_name: Medal under 24 lamps}
    - {command: napari-shapesmooth.particles_sample, key: particles, display_name: Micrograph of shadowed particles}
    - {command: napari-shapesmooth.torch_sample, key: torch, display_name: Medal under a hand-held torch}
    - {command: napari-shapesmooth.balls_sample, key: balls, display_name: "Ring light: balls of 1 mm, to calibrate on"}
    - {command: napari-shapesmooth.step_sample, key: step, display_name: "Ring light: a step of 0.2 mm"}
