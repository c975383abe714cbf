<?xml version="1.0"?>
<!-- Clearpath Dingo-O. The root link lies on the floor, midway between the wheels.
     robot.yaml gives the sources. Each visual is identical to the collision shape after it.
     A tyre lies along its link's z with no offset, which PyBullet steps fastest. -->
<robot name="dingo">
  <material name="black"><color rgba="0.1 0.1 0.11 1"/></material>
  <material name="yellow"><color rgba="0.96 0.76 0.05 1"/></material>
  <material name="grey"><color rgba="0.45 0.46 0.48 1"/></material>
  <material name="silver"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="carbon"><color rgba="0.17 0.17 0.19 1"/></material>
  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0.06"/>
      <mass value="15.5"/>
      <inertia ixx="0.3" iyy="0.52" izz="0.8" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="chassis">
      <origin xyz="0 0 0.04"/>
      <geometry><box size="0.66 0.35 0.05"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="chassis">
      <origin xyz="0 0 0.04"/>
      <geometry><box size="0.66 0.35 0.05"/></geometry>
    </collision>
    <visual name="deck">
      <origin xyz="0 0 0.088"/>
      <geometry><box size="0.686 0.517 0.046"/></geometry>
      <material name="yellow"/>
    </visual>
    <collision name="deck">
      <origin xyz="0 0 0.088"/>
      <geometry><box size="0.686 0.517 0.046"/></geometry>
    </collision>
    <visual name="lid">
      <origin xyz="0 0 0.106"/>
      <geometry><box size="0.5 0.33 0.016"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="lid">
      <origin xyz="0 0 0.106"/>
      <geometry><box size="0.5 0.33 0.016"/></geometry>
    </collision>
    <visual name="camera">
      <origin xyz="0.3305 0 0.05"/>
      <geometry><box size="0.025 0.09 0.025"/></geometry>
      <material name="silver"/>
    </visual>
    <collision name="camera">
      <origin xyz="0.3305 0 0.05"/>
      <geometry><box size="0.025 0.09 0.025"/></geometry>
    </collision>
    <visual name="left_battery">
      <origin xyz="0 0.21 0.045"/>
      <geometry><box size="0.42 0.07 0.04"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="left_battery">
      <origin xyz="0 0.21 0.045"/>
      <geometry><box size="0.42 0.07 0.04"/></geometry>
    </collision>
    <visual name="right_battery">
      <origin xyz="0 -0.21 0.045"/>
      <geometry><box size="0.42 0.07 0.04"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="right_battery">
      <origin xyz="0 -0.21 0.045"/>
      <geometry><box size="0.42 0.07 0.04"/></geometry>
    </collision>
  </link>
  <link name="front_left_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.5"/>
      <inertia ixx="0.000463" iyy="0.000463" izz="0.000625" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.05" length="0.06"/></geometry>
      <material name="grey"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.05" length="0.06"/></geometry>
    </collision>
  </link>
  <joint name="front_left_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="front_left_wheel_link"/>
    <origin xyz="0.285 0.2105 0.05" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="front_right_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.5"/>
      <inertia ixx="0.000463" iyy="0.000463" izz="0.000625" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.05" length="0.06"/></geometry>
      <material name="grey"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.05" length="0.06"/></geometry>
    </collision>
  </link>
  <joint name="front_right_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="front_right_wheel_link"/>
    <origin xyz="0.285 -0.2105 0.05" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="rear_left_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.5"/>
      <inertia ixx="0.000463" iyy="0.000463" izz="0.000625" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.05" length="0.06"/></geometry>
      <material name="grey"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.05" length="0.06"/></geometry>
    </collision>
  </link>
  <joint name="rear_left_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="rear_left_wheel_link"/>
    <origin xyz="-0.285 0.2105 0.05" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="rear_right_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.5"/>
      <inertia ixx="0.000463" iyy="0.000463" izz="0.000625" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.05" length="0.06"/></geometry>
      <material name="grey"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.05" length="0.06"/></geometry>
    </collision>
  </link>
  <joint name="rear_right_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="rear_right_wheel_link"/>
    <origin xyz="-0.285 -0.2105 0.05" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
</robot>
