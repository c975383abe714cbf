<?xml version="1.0"?>
<!-- Clearpath Jackal. The root link lies on the floor, midway between the wheels.
     robot.yaml gives the sources. Each visual is identical to the collision shape after it.
     A tyre lies along its link's z with no offset, which PyBullet steps fastest. -->
<robot name="jackal">
  <material name="black"><color rgba="0.1 0.1 0.11 1"/></material>
  <material name="yellow"><color rgba="0.96 0.76 0.05 1"/></material>
  <material name="tyre"><color rgba="0.05 0.05 0.05 1"/></material>
  <material name="silver"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="carbon"><color rgba="0.17 0.17 0.19 1"/></material>
  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0.12"/>
      <mass value="16.523"/>
      <inertia ixx="0.179" iyy="0.29" izz="0.375" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="chassis">
      <origin xyz="0 0 0.142"/>
      <geometry><box size="0.42 0.31 0.184"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="chassis">
      <origin xyz="0 0 0.142"/>
      <geometry><box size="0.42 0.31 0.184"/></geometry>
    </collision>
    <visual name="bumper">
      <origin xyz="0 0 0.09"/>
      <geometry><box size="0.508 0.41 0.05"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="bumper">
      <origin xyz="0 0 0.09"/>
      <geometry><box size="0.508 0.41 0.05"/></geometry>
    </collision>
    <visual name="left_fender">
      <origin xyz="0 0.1775 0.212"/>
      <geometry><box size="0.508 0.075 0.02"/></geometry>
      <material name="yellow"/>
    </visual>
    <collision name="left_fender">
      <origin xyz="0 0.1775 0.212"/>
      <geometry><box size="0.508 0.075 0.02"/></geometry>
    </collision>
    <visual name="right_fender">
      <origin xyz="0 -0.1775 0.212"/>
      <geometry><box size="0.508 0.075 0.02"/></geometry>
      <material name="yellow"/>
    </visual>
    <collision name="right_fender">
      <origin xyz="0 -0.1775 0.212"/>
      <geometry><box size="0.508 0.075 0.02"/></geometry>
    </collision>
    <visual name="front_panel">
      <origin xyz="0.225 0 0.1585"/>
      <geometry><box size="0.03 0.28 0.087"/></geometry>
      <material name="yellow"/>
    </visual>
    <collision name="front_panel">
      <origin xyz="0.225 0 0.1585"/>
      <geometry><box size="0.03 0.28 0.087"/></geometry>
    </collision>
    <visual name="rear_panel">
      <origin xyz="-0.225 0 0.1585"/>
      <geometry><box size="0.03 0.28 0.087"/></geometry>
      <material name="yellow"/>
    </visual>
    <collision name="rear_panel">
      <origin xyz="-0.225 0 0.1585"/>
      <geometry><box size="0.03 0.28 0.087"/></geometry>
    </collision>
    <visual name="lid">
      <origin xyz="0 0 0.242"/>
      <geometry><box size="0.36 0.26 0.016"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="lid">
      <origin xyz="0 0 0.242"/>
      <geometry><box size="0.36 0.26 0.016"/></geometry>
    </collision>
    <visual name="camera">
      <origin xyz="0.2415 0 0.2145"/>
      <geometry><box size="0.025 0.09 0.025"/></geometry>
      <material name="silver"/>
    </visual>
    <collision name="camera">
      <origin xyz="0.2415 0 0.2145"/>
      <geometry><box size="0.025 0.09 0.025"/></geometry>
    </collision>
  </link>
  <link name="front_left_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.477"/>
      <inertia ixx="0.00124" iyy="0.00124" izz="0.00229" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.098" length="0.05"/></geometry>
      <material name="tyre"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.098" length="0.05"/></geometry>
    </collision>
  </link>
  <joint name="front_left_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="front_left_wheel_link"/>
    <origin xyz="0.131 0.187795 0.098" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="front_right_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.477"/>
      <inertia ixx="0.00124" iyy="0.00124" izz="0.00229" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.098" length="0.05"/></geometry>
      <material name="tyre"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.098" length="0.05"/></geometry>
    </collision>
  </link>
  <joint name="front_right_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="front_right_wheel_link"/>
    <origin xyz="0.131 -0.187795 0.098" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="rear_left_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.477"/>
      <inertia ixx="0.00124" iyy="0.00124" izz="0.00229" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.098" length="0.05"/></geometry>
      <material name="tyre"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.098" length="0.05"/></geometry>
    </collision>
  </link>
  <joint name="rear_left_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="rear_left_wheel_link"/>
    <origin xyz="-0.131 0.187795 0.098" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <link name="rear_right_wheel_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.477"/>
      <inertia ixx="0.00124" iyy="0.00124" izz="0.00229" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.098" length="0.05"/></geometry>
      <material name="tyre"/>
    </visual>
    <collision name="tyre">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.098" length="0.05"/></geometry>
    </collision>
  </link>
  <joint name="rear_right_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="rear_right_wheel_link"/>
    <origin xyz="-0.131 -0.187795 0.098" rpy="1.570796327 0 0"/>
    <axis xyz="0 0 -1"/>
  </joint>
</robot>
