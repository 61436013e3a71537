"""What to tell someone whose machine cannot show the window."""

INSTALL_QT = "pip install 'PySide6-Essentials>=6.7' 'pyqtgraph>=0.13.7' 'verovio>=5'"
INSTALL_LIBRARIES = (
    "on Debian or Ubuntu, run: sudo apt-get install libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 "
    "libxkbcommon-x11-0 libxcb-{cursor0,icccm4,image0,keysyms1,randr0,render-util0,shape0,xkb1}"
)
WITHOUT_DISPLAY = "run it on a desktop or over 'ssh -X', or use 'isep live' and 'isep separate' in the terminal"
