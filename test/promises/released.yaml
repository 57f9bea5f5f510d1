# The public interface of commit 3079885. Later releases add to this list, and take nothing from it.
names:
  handeye_ros:Calibrator: [options=None, stream_options=None]
  handeye_ros:Calibrator.accepted: null
  handeye_ros:Calibrator.add_eye: [self, stamp, pose, parent='', child='']
  handeye_ros:Calibrator.add_hand: [self, stamp, pose, parent='', child='']
  handeye_ros:Calibrator.add_pair: [self, hand, eye, stamp=None, '*', eye_stamp=None, 'hand_frames=('''', '''')',
    'eye_frames=('''', '''')']
  handeye_ros:Calibrator.options: null
  handeye_ros:Calibrator.remove_sample: [self]
  handeye_ros:Calibrator.reset: [self]
  handeye_ros:Calibrator.restore: [self, session]
  handeye_ros:Calibrator.result: null
  handeye_ros:Calibrator.snapshot: [self]
  handeye_ros:Calibrator.solve: [self]
  handeye_ros:Calibrator.status: [self]
  handeye_ros:Calibrator.stream_options: null
  handeye_ros:Calibrator.take_sample: [self]
  handeye_ros:Calibrator.update: [self]
  handeye_ros:HandEyeError: null
  handeye_ros:Options: ['*', setup='rig', hand_frame='', eye_frame='', estimate_scale=False, eye_scale=1.0,
    time_offset_s=None, max_gap_s=None, max_step_m=None, max_step_deg=None, method='dqopt', alpha=None, refine=True,
    tolerance_m=0.02, tolerance_deg=0.5, prior_x=None, prior_y=None, prior_z=None, prior_roll_deg=None, prior_pitch_deg=None,
    prior_yaw_deg=None, prior_sigma_m=0.05, prior_sigma_deg=5.0]
  handeye_ros:Pose: [translation, rotation_xyzw]
  handeye_ros:Pose.__getitem__: [self, index]
  handeye_ros:Pose.__len__: [self]
  handeye_ros:Pose.__matmul__: [self, other]
  handeye_ros:Pose.as_matrix: [self]
  handeye_ros:Pose.from_matrix: [matrix]
  handeye_ros:Pose.identity: []
  handeye_ros:Pose.inverse: [self]
  handeye_ros:Prior: [transform, rotation_weight, translation_weight]
  handeye_ros:Result: ['*', status, message, setup='rig', parent='hand', child='eye', transform=None, covariance=None,
    counterpart=None, 'counterpart_frames=(''base'', ''world'')', weak_directions=(), time_offset_s=0.0, time_offset_sigma_s=None,
    eye_scale=1.0, eye_scale_sigma=None, cost=None, residual_m=None, residual_deg=None, kept=0, rejected=<factory>,
    solver=<factory>, noise=<factory>, prior_contradicted=False, advice=(), details=None]
  handeye_ros:Result.as_dict: [self]
  handeye_ros:Result.from_dict: [document]
  handeye_ros:StreamOptions: ['*', sampling='continuous', still_s=1.0, still_m=0.002, still_deg=0.2, buffer_s=300.0,
    solve_period_s=2.0, cpu_share=0.03, min_change_m=0.001, min_change_deg=0.05, on_move='alert', moved_m=0.01,
    moved_deg=0.5]
  handeye_ros:Trajectory: [stamps, poses, parent='', child='']
  handeye_ros:Trajectory.__getitem__: [self, index]
  handeye_ros:Trajectory.__len__: [self]
  handeye_ros:calibrate: [hand, eye, options=None, '*', offset_hint_s=None]
  handeye_ros:read_trajectory: [path, source=None, '*', quaternion=None, length_unit=None, angle_unit=None,
    time_unit=None, columns=None, times=None]
  handeye_ros:solve_ax_xb: [a, b, '*', method='dqopt', alpha=1.0, weights=None, prior=None, order=None]
  handeye_ros:solve_ax_xb_batch: [a, b, '*', alpha=1.0, weights=None, prior=None]
  handeye_ros.opencv:calibrateHandEye: [R_gripper2base, t_gripper2base, R_target2cam, t_target2cam, R_cam2gripper=None,
    t_cam2gripper=None, method=0]
  handeye_ros.simulation:simulate: ['*', motion='free', noise='white', setup='rig', duration_s=30.0, hand_rate_hz=50.0,
    eye_rate_hz=20.0, stations=None, time_offset_s=0.0, eye_scale=1.0, outlier_fraction=0.0, hand_T_mounted=None,
    start_s=1700000000.0, seed=0]
  handeye_ros.node.client:CalibrationClient: [node, target='handeye']
  handeye_ros.node.client:CalibrationClient.calibrate: [self, timeout_s=30.0]
  handeye_ros.node.client:CalibrationClient.calibrate_async: [self]
attributes:
  Calibrator.status: [buffered, dropped, frames, message, mount, problem, received, repaired, revision, samples,
    solve_time_s, solves, withheld]
  Calibrator.status.mount: [message, shift_deg, shift_m, state]
  Calibrator.snapshot: [accepted, calibration, frames, mount, options, result, samples, segments, stationary,
    trajectories, warning]
  Result: [advice, child, cost, counterpart, counterpart_frames, covariance, eye_scale, eye_scale_sigma, kept,
    message, noise, parent, prior_contradicted, rejected, residual_deg, residual_m, setup, solver, status, time_offset_s,
    time_offset_sigma_s, transform, weak_directions]
  Result.weak_directions: [axis, from_prior, kind, sigma]
  solve_ax_xb: [cost, duality_gap, transform]
  simulate: [counterpart, eye, hand, transform]
  Options: [alpha, estimate_scale, eye_frame, eye_scale, hand_frame, max_gap_s, max_step_deg, max_step_m, method,
    prior_pitch_deg, prior_roll_deg, prior_sigma_deg, prior_sigma_m, prior_x, prior_y, prior_yaw_deg, prior_z,
    refine, setup, time_offset_s, tolerance_deg, tolerance_m]
  StreamOptions: [buffer_s, cpu_share, min_change_deg, min_change_m, moved_deg, moved_m, on_move, sampling,
    solve_period_s, still_deg, still_m, still_s]
  Pose: [rotation_xyzw, translation]
  Trajectory: [child, parent, poses, stamps]
flags:
  calibrate:
    --json: [0]
    --output: [1]
    -o: [1]
    --report: [1]
    --hand: [1]
    --eye: [1]
    --setup: [1]
    --hand-frame: [1]
    --eye-frame: [1]
    --estimate-scale: [0]
    --no-estimate-scale: [0]
    --eye-scale: [1]
    --time-offset-s: [1]
    --max-gap-s: [1]
    --max-step-m: [1]
    --max-step-deg: [1]
    --method: [1]
    --alpha: [1]
    --refine: [0]
    --no-refine: [0]
    --tolerance-m: [1]
    --tolerance-deg: [1]
    --prior-x: [1]
    --prior-y: [1]
    --prior-z: [1]
    --prior-roll-deg: [1]
    --prior-pitch-deg: [1]
    --prior-yaw-deg: [1]
    --prior-sigma-m: [1]
    --prior-sigma-deg: [1]
    --hand-quaternion: [1]
    --hand-length-unit: [1]
    --hand-angle-unit: [1]
    --hand-time-unit: [1]
    --hand-columns: [1]
    --hand-times: [1]
    --eye-quaternion: [1]
    --eye-length-unit: [1]
    --eye-angle-unit: [1]
    --eye-time-unit: [1]
    --eye-columns: [1]
    --eye-times: [1]
  inspect:
    --source: [1]
    --quaternion: [1]
    --length-unit: [1]
    --angle-unit: [1]
    --time-unit: [1]
    --columns: [1]
    --times: [1]
  export:
    --format: [1, urdf, command, launch, matrix, easy_handeye2]
    --output: [1]
    -o: [1]
    --parent: [1]
    --child: [1]
    --inverse: [0]
    --force: [0]
  check:
    --json: [0]
    --hand: [1]
    --eye: [1]
    --setup: [1]
    --hand-frame: [1]
    --eye-frame: [1]
    --estimate-scale: [0]
    --no-estimate-scale: [0]
    --eye-scale: [1]
    --time-offset-s: [1]
    --max-gap-s: [1]
    --max-step-m: [1]
    --max-step-deg: [1]
    --method: [1]
    --alpha: [1]
    --refine: [0]
    --no-refine: [0]
    --tolerance-m: [1]
    --tolerance-deg: [1]
    --prior-x: [1]
    --prior-y: [1]
    --prior-z: [1]
    --prior-roll-deg: [1]
    --prior-pitch-deg: [1]
    --prior-yaw-deg: [1]
    --prior-sigma-m: [1]
    --prior-sigma-deg: [1]
    --hand-quaternion: [1]
    --hand-length-unit: [1]
    --hand-angle-unit: [1]
    --hand-time-unit: [1]
    --hand-columns: [1]
    --hand-times: [1]
    --eye-quaternion: [1]
    --eye-length-unit: [1]
    --eye-angle-unit: [1]
    --eye-time-unit: [1]
    --eye-columns: [1]
    --eye-times: [1]
  play:
    --rate: [1]
    --loop: [0]
    --wait: [1]
    --no-clock: [0]
    --topics: [+]
    --hand-topic: [1]
    --hand: [1]
    --eye-topic: [1]
    --eye: [1]
    --hand-quaternion: [1]
    --hand-length-unit: [1]
    --hand-angle-unit: [1]
    --hand-time-unit: [1]
    --hand-columns: [1]
    --hand-times: [1]
    --eye-quaternion: [1]
    --eye-length-unit: [1]
    --eye-angle-unit: [1]
    --eye-time-unit: [1]
    --eye-columns: [1]
    --eye-times: [1]
nodes:
  main:
    parameters:
      hand.source: hand
      eye.source: eye
      sync.mode: interpolate
      sync.slop_s: 0.02
      prior.from_tf: false
      save.path: ''
      save.period_s: 0.0
      setup: rig
      hand.frame: ''
      eye.frame: ''
      estimate_scale: false
      eye.scale: 1.0
      sync.time_offset_s: unset
      sync.max_gap_s: unset
      outliers.max_step_m: unset
      outliers.max_step_deg: unset
      solver.method: dqopt
      solver.alpha: unset
      solver.refine: true
      tolerance.translation_m: 0.02
      tolerance.rotation_deg: 0.5
      prior.x: unset
      prior.y: unset
      prior.z: unset
      prior.roll_deg: unset
      prior.pitch_deg: unset
      prior.yaw_deg: unset
      prior.sigma_m: [0.05, 0.05, 0.05]
      prior.sigma_deg: [5.0, 5.0, 5.0]
      sampling.mode: continuous
      sampling.still_s: 1.0
      sampling.still_m: 0.002
      sampling.still_deg: 0.2
      buffer.length_s: 300.0
      solve.period_s: 2.0
      solve.cpu_share: 0.03
      publish.min_change_m: 0.001
      publish.min_change_deg: 0.05
      watch.action: alert
      watch.min_shift_m: 0.01
      watch.min_shift_deg: 0.5
      tf.publish: unset
      tf.child_frame: ''
    endpoints:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      /handeye/pose: geometry_msgs/msg/PoseWithCovarianceStamped
      /handeye/transform: geometry_msgs/msg/TransformStamped
      /handeye/calibrate: std_srvs/srv/Trigger
      /handeye/remove_sample: std_srvs/srv/Trigger
      /handeye/reset: std_srvs/srv/Trigger
      /handeye/save: std_srvs/srv/Trigger
      /handeye/take_sample: std_srvs/srv/Trigger
      /tf_static: tf2_msgs/msg/TFMessage
  publisher_main:
    parameters:
      file: streams.handeye
      tf.publish: unset
      tf.child_frame: ''
    endpoints:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      /handeye/pose: geometry_msgs/msg/PoseWithCovarianceStamped
      /handeye/transform: geometry_msgs/msg/TransformStamped
      /tf_static: tf2_msgs/msg/TFMessage
launch:
  calibrate.launch.py:
    hand_source: ''
    eye_source: ''
    hand_frame: ''
    eye_frame: ''
    setup: ''
    save_path: ''
    namespace: ''
    params_file: ''
    use_sim_time: ''
  demo.launch.py:
    duration: '600'
    rate: '1.0'
    namespace: ''
  publish.launch.py:
    file: null
    child_frame: ''
    namespace: ''
    params_file: ''
    use_sim_time: ''
  replay.launch.py:
    bag: null
    rate: '1.0'
    loop: 'false'
    delay: '3.0'
    hand_source: ''
    eye_source: ''
    hand_frame: ''
    eye_frame: ''
    setup: ''
    save_path: ''
    namespace: ''
    params_file: ''
    use_sim_time: 'true'
  sensors.launch.py:
    params_file: null
    use_sim_time: ''
files: [config/arm.yaml, config/dual_camera.yaml, config/ground_vehicle.yaml, config/sensors.yaml]
scripts: [handeye, handeye_node, handeye_publisher]
choices:
  Options:
    setup: [rig, eye_in_hand, eye_to_hand]
    method: [dqopt, dq2steps, dqconvrlx, dq2ndord, dq2ndord_lambda, dqitr, dqopt_resultant, dqopt_sturm, daniilidis, dqnlopt, chvecopt, quatvecopt]
  StreamOptions:
    sampling: [continuous, standstill, manual]
    on_move: [alert, recalibrate, 'off']
