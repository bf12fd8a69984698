id: jrc_range_velocity_map
label: Range-Velocity Map
category: '[JRC]'
flags: [python]

parameters:
- id: detector
  label: Detector
  dtype: raw
  default: jrc.Detector()
  hide: part
- id: unfold
  label: Unfold
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: rate
  label: Max Rate (Hz)
  dtype: real
  default: '4'
  hide: part

inputs:
- domain: message
  id: frames

outputs:
- domain: message
  id: map
- domain: message
  id: frames
  optional: true

asserts:
- ${ rate > 0 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.range_velocity_map(${detector}, unfold=${unfold}, rate=${rate})
  callbacks:
  - jrc.change(self.${id}, 'detector', ${detector})
  - jrc.change(self.${id}, 'unfold', ${unfold})
  - jrc.change(self.${id}, 'rate', ${rate})

documentation: |
  Makes a map of the power of all antennas over range and velocity, for the Map Display.

  Input:
      frames: from a block that has added detections.

  Output:
      map: a dictionary with the keys frame, range_m, velocity_mps, level_db and detections.
      frames: as they came.

  Parameters:
      Detector: its Max Range and velocity limits set the axes.
      Unfold: Yes shows true velocities, without inter-carrier interference, and takes as long as the refiner. No shows the plain 2-D FFT.

file_format: 1
