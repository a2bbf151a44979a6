# Builds and tests the package on the official ROS 2 images, as docs/install.md tells users to.
name: ROS 2

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  colcon:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    container: ros:${{ matrix.distro }}-ros-base
    env:
      DEBIAN_FRONTEND: noninteractive
      # rosdep takes three libraries from PyPI, which pip on Ubuntu 24.04 otherwise refuses.
      PIP_BREAK_SYSTEM_PACKAGES: "1"
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/esd_planner

      - name: Install the dependencies
        run: |
          apt-get update
          # ArduPilot's GeoPoseStamped is optional, and its test would skip without the package.
          apt-get install -y python3-pip python3-rasterio "ros-$ROS_DISTRO-geographic-msgs"
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y
          pip install --no-deps pyulog

      - name: Build
        run: |
          # shellcheck source=/dev/null
          . "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --packages-select esd_planner

      - name: Test
        run: |
          # shellcheck source=/dev/null
          . install/setup.bash
          colcon test --packages-select esd_planner --event-handlers console_direct+
          colcon test-result --verbose

      - name: Fly the nodes' long tests
        run: |
          # shellcheck source=/dev/null
          . install/setup.bash
          colcon test --packages-select esd_planner --event-handlers console_direct+ \
            --pytest-args test/ros -m long
          colcon test-result --verbose

      - name: Fly the demo
        run: |
          # shellcheck source=/dev/null
          . install/setup.bash
          esd-planner demo --json
