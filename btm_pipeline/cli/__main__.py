"""``python -m btm_pipeline.cli`` is ``btm``."""

from btm_pipeline.cli import main

if __name__ == "__main__":
    main(prog_name="btm")
