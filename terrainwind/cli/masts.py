"""The tables of `terrainwind masts`."""

from terrainwind.cli.columns import shown, table
from terrainwind.formats.stored.masts_json import CampaignFigures


def describe_campaign(figures: CampaignFigures) -> str:
    parts = [
        _sensors(figures),
        _masts(figures),
        _pairs(figures),
        _sectors(figures),
        _profiles(figures),
        _fits(figures),
    ]
    return "\n\n".join(filter(None, parts))


def _sensors(figures: CampaignFigures) -> str:
    states = list(dict.fromkeys(state for each in figures["sensors"] for state in each["records"]))
    rows = [
        [
            each["mast"],
            each["name"],
            shown(each["mean_speed"], ".3f"),
            f"{each['recovery']:.1%}",
            *(f"{each['records'][state]:,}" for state in states),
        ]
        for each in figures["sensors"]
    ]
    headings = ["Mast", "Sensor", "Mean speed", "Used", *map(str.capitalize, states)]
    return table("Records", headings, rows, 2)


def _masts(figures: CampaignFigures) -> str:
    rows = [
        [
            each["name"],
            " to ".join(each["period"] or ["not known"]),
            f"{each['height']:g} m",
            f"{each['mean_speed']:.2f} m/s",
            shown(each["bias"], "+.1%"),
            "stands out" if each["odd"] else "" if each["blend"] else "not blended",
        ]
        for each in figures["masts"]
    ]
    return table("Masts", ["Name", "Period", "Height", "Mean speed", "Bias", ""], rows, 2)


def _pairs(figures: CampaignFigures) -> str:
    if not figures["cross_prediction"]:
        return "Cross-prediction needs two masts or more." if figures["masts"] else ""
    rows = [
        [
            f"{each['source']} at {each['source_height']:g} m",
            f"{each['target']} at {each['target_height']:g} m",
            f"{each['records']:,} {each['basis']}" if each["records"] else each["basis"],
            f"{each['distance']:,.0f} m",
            shown(each["measured"], ".2f"),
            shown(each["predicted"], ".2f"),
            shown(each["error"], "+.1%"),
        ]
        for each in figures["cross_prediction"]
        if each["source"] != each["target"]
    ]
    title = f"Cross-prediction of the mean speed in m/s: RMS error {shown(figures['cross_prediction_rms'], '.1%')}"
    headings = ["From", "To", "By", "Distance", "Measured", "Predicted", "Error"]
    return table(title, headings, rows, 3)


def _sectors(figures: CampaignFigures) -> str:
    pairs = [each for each in figures["cross_prediction"] if each["source"] != each["target"]]
    directions = [f"{each['direction']:g}" for pair in pairs[:1] for each in pair["sectors"]]
    rows = [
        [
            pair["source"],
            pair["target"],
            *(shown(each["error"], "+.0%") for each in pair["sectors"]),
        ]
        for pair in pairs
    ]
    return table("Its error by sector", ["From", "To", *directions], rows, 2)


def _profiles(figures: CampaignFigures) -> str:
    rows = [
        [
            each["name"],
            ", ".join(f"{level['height']:g}" for level in each["heights"]),
            *(shown(value, ".3f") for value in values),
            " and ".join(each["correct"]),
        ]
        for each in figures["masts"]
        if any(
            values := (
                each["shear"],
                each["flow_shear"],
                each["turbulence_intensity"],
                each["flow_turbulence_intensity"],
            )
        )
    ]
    headings = ["Name", "Heights", "Shear", "Flow's", "Turbulence", "Flow's", "Corrects"]
    return table("Measured, beside the flow as it was solved", headings, rows, 2)


def _fits(figures: CampaignFigures) -> str:
    rows = [
        [
            f"{each['name']} at {each['height']:g} m",
            f"{each['measured_speed']:.2f}",
            f"{each['long_term_speed']:.2f}",
            f"{each['shared_years']:.2f} of {each['reference_years']:.1f}",
            f"{each['correlation']:.3f}",
            f"{each['daily_correlation']:.3f}",
            f"{each['held_out_error']:.1%}",
        ]
        for each in figures["long_term"]
    ]
    headings = ["Name", "Measured", "Long-term", "Years", "Correlation", "Daily", "Held-out error"]
    return table("Long-term mean speed in m/s", headings, rows)
