id: jrc_cfar_sink
label: Delay-Doppler CFAR
category: '[JRC]'
flags: [python]

parameters:
- id: detector
  label: Detector
  dtype: raw
  default: jrc.Detector()
  hide: part

inputs:
- domain: message
  id: frames

outputs:
- domain: message
  id: detections
  optional: true
- domain: message
  id: frames
  optional: true

asserts:
- ${ isinstance(detector, jrc.Detector) }

templates:
  imports: from gnuradio import jrc
  make: jrc.cfar_sink(${detector})
  callbacks:
  - jrc.change(self.${id}, 'detector', ${detector})

documentation: |
  Step 3 of the paper's method. It finds the targets in the channels of step 2 with a constant false-alarm rate (CFAR),
  and gives each its true velocity. docs/method.md explains how.

  Input:
      frames: from APES-GLRT-OMP.

  Output:
      detections: a dictionary for each frame, even if it has no detection. docs/blocks.md lists its keys.
      frames: with the detections added.

  Parameters:
      Detector: a JRC Detector; its limits and CFAR settings apply.

file_format: 1
