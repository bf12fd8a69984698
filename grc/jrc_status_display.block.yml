id: jrc_status_display
label: Status Display
category: '[JRC]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Radar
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
    jrc_gui.status_display(${title})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - jrc.change(self.${id}, 'title', ${title})

documentation: |
  Shows frames per second, frames dropped, and any fault or warning of the newest frame.

  Input:
      detections: from JRC Radar, Refiner, Delay-Doppler CFAR or 2-D FFT Baseline.

file_format: 1
