id: jrc_tracker
label: Tracker
category: '[JRC]'
flags: [python]

parameters:
- id: coast
  label: Coast (s)
  dtype: real
  default: '2.0'
- id: static
  label: Static Objects
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Ignore, Track]
- id: radar_speed
  label: Radar Speed (m/s)
  dtype: real
  default: '0.0'
  hide: part
- id: folded
  label: Velocities
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [True velocities, Folded]
  hide: part

inputs:
- domain: message
  id: detections

outputs:
- domain: message
  id: tracks
  optional: true

asserts:
- ${ coast > 0 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.tracker(coast=${coast}, static=${static}, radar_speed=${radar_speed}, folded=${folded})
  callbacks:
  - jrc.change(self.${id}, 'coast', ${coast})
  - jrc.change(self.${id}, 'static', ${static})
  - jrc.change(self.${id}, 'radar_speed', ${radar_speed})
  - jrc.change(self.${id}, 'folded', ${folded})

documentation: |
  Groups the detections of each object, and follows it from frame to frame under one number.

  Input:
      detections: from JRC Radar, Refiner, Delay-Doppler CFAR or 2-D FFT Baseline.

  Output:
      tracks: one message a frame, with each object's number, position and velocity relative to the radar.
          Where the detections have an elevation, that includes the height.

  Parameters:
      Coast: how long an object that is not detected keeps its number.
      Static Objects: whether to track what has never moved, such as a rail or a parked car.
      Radar Speed: the speed at which the radar drives straight ahead. It tells the roadside from the traffic.
      Velocities: choose Folded behind the 2-D FFT, whose velocities may be aliased.

file_format: 1
