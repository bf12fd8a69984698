id: jrc_music
label: MUSIC Angles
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
  id: frames
  optional: true
- domain: message
  id: spectrum
  optional: true

asserts:
- ${ isinstance(detector, jrc.Detector) }

templates:
  imports: from gnuradio import jrc
  make: jrc.music(${detector})
  callbacks:
  - jrc.change(self.${id}, 'detector', ${detector})

documentation: |
  Step 1 of the paper's method. It finds how many directions echoes come from, and their angles, by multiple signal
  classification (MUSIC). With one antenna, the frame passes with no angle.

  Input:
      frames: from Frame Capture.

  Output:
      frames: with the angles added.
      spectrum: a dictionary for each frame, with the keys frame, angles_deg, grid_deg, music_db, beamforming_db.

  Parameters:
      Detector: a JRC Detector; its MUSIC settings apply.

file_format: 1
