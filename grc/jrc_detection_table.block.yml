id: jrc_detection_table
label: Detection Table
category: '[JRC]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Detections
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: detections

asserts:
- ${ len(title) < 200 }

templates:
  imports: |-
    from gnuradio import jrc
    from gnuradio.jrc import gui as jrc_gui
  make: |-
    jrc_gui.detection_table(${title})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - jrc.change(self.${id}, 'title', ${title})

documentation: |
  Lists the newest frame's detections. A question mark follows a range or a velocity that may be an alias.
  The integrated SNR is the echo's over all subcarriers, symbols and antennas of a frame.

  Input:
      detections: from JRC Radar, Refiner, Delay-Doppler CFAR or 2-D FFT Baseline.

file_format: 1
