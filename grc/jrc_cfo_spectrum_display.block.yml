id: jrc_cfo_spectrum_display
label: CFO Spectrum Display
category: '[JRC]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: CFO spectrum
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: spectrum

asserts:
- ${ len(title) < 200 }

templates:
  imports: |-
    from gnuradio import jrc
    from gnuradio.jrc import gui as jrc_gui
  make: |-
    jrc_gui.cfo_spectrum_display(${title})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - jrc.change(self.${id}, 'title', ${title})

documentation: |
  Shows how well each velocity explains a beam's inter-carrier interference: the generalised likelihood ratio test (GLRT) over the
  carrier frequency offset (CFO), for each direction and iteration, with its threshold.

  Input:
      spectrum: from APES-GLRT-OMP, or cfo_spectrum of JRC Radar.

file_format: 1
