"""One layout for colcon and pip: either prefix is an ament prefix that `ros2` can use."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

PACKAGE = "esd_planner"
# `colcon build --symlink-install` runs a link to this file.
ROOT = Path(__file__).resolve().parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")


def files(folder):
    found = (path for path in (ROOT / folder).glob("*") if path.is_file())
    return sorted(str(path.relative_to(ROOT)) for path in found)


def requirements(name):
    lines = (ROOT / "requirements" / f"{name}.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


setup(
    name=PACKAGE,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "data/*", "*.html", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", files("launch")),
        (f"share/{PACKAGE}/config", files("config")),
        # `ros2 run` looks here. The usual setup.cfg that moves console scripts here does nothing
        # for a wheel, and takes esd-planner off the PATH, so these scripts call it instead.
        (f"lib/{PACKAGE}", files("libexec")),
    ],
    entry_points={"console_scripts": [f"esd-planner = {PACKAGE}.cli.main:main"]},
    install_requires=requirements("base"),
    extras_require={name: requirements(name) for name in ("ros", "terrain", "test")},
    zip_safe=False,
)
