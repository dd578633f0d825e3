"""python -m calib.assess"""

from calib.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(command="assess"))
