"""From a test rig's CSV to a fit, its bounds and a replacement interval. Needs RELIA_TOKEN, and perhaps RELIA_URL."""

from pathlib import Path

from relia.client import Client

with Client() as relia:
    fit = relia.calculate("distributions", "fit", Path(__file__).with_name("rig.csv"), family="weibull", confidence=0.9)
    for name, (lower, upper) in fit["bounds"].items():
        print(f"{name}: {fit['law'][name]:.4g}, with 90 % bounds {lower:.4g} to {upper:.4g}")

    # A failure in service costs eight times a planned replacement.
    plan = relia.calculate("pm", "interval", policy="age", law=fit["law"], cost_preventive=1, cost_failure=8)
    print(f"Replace after {plan['interval']:.0f} hours")
