id: jrc_refiner
label: Refiner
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
  make: jrc.refiner(${detector})
  callbacks:
  - jrc.change(self.${id}, 'detector', ${detector})

documentation: |
  The default method. It subtracts every echo with its inter-carrier interference, and reports the targets at their true velocities.
  Each detection has standard deviations. docs/refiner.md explains the method.

  Input:
      frames: from Frame Capture, or from Delay-Doppler CFAR, whose detections it then tries first.

  Output:
      detections: a dictionary for each frame, even if it has no detection. docs/blocks.md lists its keys.
      frames: with the detections replaced.

  Parameters:
      Detector: a JRC Detector; its limits and Refiner settings apply.

file_format: 1
