id: jrc_apes
label: APES-GLRT-OMP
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
  make: jrc.apes(${detector})
  callbacks:
  - jrc.change(self.${id}, 'detector', ${detector})

documentation: |
  Step 2 of the paper's method. At each angle it finds the echoes' carrier frequency offsets (CFOs), which are their Doppler
  shifts within a symbol. For each it estimates a channel that is free of inter-carrier interference.

  The beamformer is amplitude and phase estimation (APES), the test for an echo is a generalised likelihood ratio test (GLRT),
  and the loop that subtracts one echo after another is orthogonal matching pursuit (OMP). docs/method.md explains them.

  Input:
      frames: from MUSIC Angles.

  Output:
      frames: with the channels added.
      spectrum: a dictionary for each frame, with the CFO spectrum of each angle and iteration.

  Parameters:
      Detector: a JRC Detector; its limits and APES settings apply.

file_format: 1
