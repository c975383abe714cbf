<?xml version="1.0"?>
<!-- JetRacer, as TU Delft's DART, under a shell. The root link lies on the floor, mid-wheelbase.
     robot.yaml gives the sources. Each visual is identical to the collision shape after it.
     A tyre lies along its link's z with no offset, which PyBullet steps fastest. -->
<robot name="jetracer">
  <material name="black"><color rgba="0.1 0.1 0.11 1"/></material>
  <material name="tyre"><color rgba="0.05 0.05 0.05 1"/></material>
  <material name="silver"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="white"><color rgba="0.93 0.93 0.93 1"/></material>
  <material name="green"><color rgba="0.15 0.6 0.3 1"/></material>
  <material name="blue"><color rgba="0.12 0.3 0.7 1"/></material>
  <material name="carbon"><color rgba="0.17 0.17 0.19 1"/></material>
  <link name="base_link">
    <inertial>
      <origin xyz="0.00452 0 0.04"/>
      <mass value="1.42"/>
      <inertia ixx="0.0016" iyy="0.003" izz="0.0027" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="chassis">
      <origin xyz="0 0 0.032"/>
      <geometry><box size="0.24 0.1 0.04"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="chassis">
      <origin xyz="0 0 0.032"/>
      <geometry><box size="0.24 0.1 0.04"/></geometry>
    </collision>
    <visual name="shell">
      <origin xyz="0 0 0.081"/>
      <geometry><box size="0.3 0.19 0.062"/></geometry>
      <material name="green"/>
    </visual>
    <collision name="shell">
      <origin xyz="0 0 0.081"/>
      <geometry><box size="0.3 0.19 0.062"/></geometry>
    </collision>
    <visual name="cabin">
      <origin xyz="-0.03 0 0.1245"/>
      <geometry><box size="0.14 0.14 0.025"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="cabin">
      <origin xyz="-0.03 0 0.1245"/>
      <geometry><box size="0.14 0.14 0.025"/></geometry>
    </collision>
    <visual name="lidar">
      <origin xyz="-0.02 0 0.1495"/>
      <geometry><cylinder radius="0.033" length="0.025"/></geometry>
      <material name="blue"/>
    </visual>
    <collision name="lidar">
      <origin xyz="-0.02 0 0.1495"/>
      <geometry><cylinder radius="0.033" length="0.025"/></geometry>
    </collision>
    <visual name="camera">
      <origin xyz="0.135 0 0.1245"/>
      <geometry><box size="0.02 0.03 0.025"/></geometry>
      <material name="silver"/>
    </visual>
    <collision name="camera">
      <origin xyz="0.135 0 0.1245"/>
      <geometry><box size="0.02 0.03 0.025"/></geometry>
    </collision>
    <visual name="spoiler">
      <origin xyz="-0.135 0 0.1195"/>
      <geometry><box size="0.025 0.17 0.015"/></geometry>
      <material name="white"/>
    </visual>
    <collision name="spoiler">
      <origin xyz="-0.135 0 0.1195"/>
      <geometry><box size="0.025 0.17 0.015"/></geometry>
    </collision>
  </link>
  <link name="front_left_knuckle">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.02"/>
      <inertia ixx="2e-05" iyy="2e-05" izz="2e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="front_left_steering" type="revolute">
    <parent link="base_link"/>
    <child link="front_left_knuckle"/>
    <origin xyz="0.08675 0.075 0.0233"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.7" upper="0.7" effort="2" velocity="20"/>
  </joint>
  <link name="front_left_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.03"/>
      <inertia ixx="5.63e-06" iyy="5.63e-06" izz="8.14e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.0233" length="0.025"/></geometry>
      <material name="tyre"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.0233" length="0.025"/></geometry>
    </collision>
  </link>
  <joint name="front_left_wheel" type="continuous">
    <parent link="front_left_knuckle"/>
    <child link="front_left_wheel_link"/>
    <origin xyz="0 0 0" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="front_right_knuckle">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.02"/>
      <inertia ixx="2e-05" iyy="2e-05" izz="2e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="front_right_steering" type="revolute">
    <parent link="base_link"/>
    <child link="front_right_knuckle"/>
    <origin xyz="0.08675 -0.075 0.0233"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.7" upper="0.7" effort="2" velocity="20"/>
  </joint>
  <link name="front_right_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.03"/>
      <inertia ixx="5.63e-06" iyy="5.63e-06" izz="8.14e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.0233" length="0.025"/></geometry>
      <material name="tyre"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.0233" length="0.025"/></geometry>
    </collision>
  </link>
  <joint name="front_right_wheel" type="continuous">
    <parent link="front_right_knuckle"/>
    <child link="front_right_wheel_link"/>
    <origin xyz="0 0 0" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="rear_left_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.03"/>
      <inertia ixx="5.63e-06" iyy="5.63e-06" izz="8.14e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.0233" length="0.025"/></geometry>
      <material name="tyre"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.0233" length="0.025"/></geometry>
    </collision>
  </link>
  <joint name="rear_left_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="rear_left_wheel_link"/>
    <origin xyz="-0.08675 0.075 0.0233" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="rear_right_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.03"/>
      <inertia ixx="5.63e-06" iyy="5.63e-06" izz="8.14e-06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.0233" length="0.025"/></geometry>
      <material name="tyre"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.0233" length="0.025"/></geometry>
    </collision>
  </link>
  <joint name="rear_right_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="rear_right_wheel_link"/>
    <origin xyz="-0.08675 -0.075 0.0233" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
</robot>
