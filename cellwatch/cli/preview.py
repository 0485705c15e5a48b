from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from cellwatch.analysis import output
from cellwatch.analysis.chart import FORMATS
from cellwatch.cli import options
from cellwatch.site.choice import choose_sensor
from cellwatch.site.model import load
from ingest.camera import opencv
from ingest.camera.video_config import CameraVideoConfig
from schemas.errors import InputError


def preview(
    out: Annotated[Path, typer.Option(help="The picture to write: .png, .svg or .pdf. It shows the person.")],
    source: Annotated[str | None, typer.Argument(help="A video, a webcam or an rtsp:// address.")] = None,
    cell: Annotated[
        str | None,
        typer.Option(metavar="CELL[/SENSOR]", help="A camera of the site file, with its settings."),
    ] = None,
    site_file: options.SiteFile = Path("site.toml"),
    region: Annotated[
        str | None, typer.Option(metavar="X,Y,WIDTH,HEIGHT", help="A fixed region to try.")
    ] = None,
    skin: Annotated[
        str | None,
        typer.Option(
            metavar="H,H,S,S,L,L", help="Lowest and highest hue, saturation and lightness to try, of 255."
        ),
    ] = None,
    duration_s: Annotated[int, typer.Option("--duration", min=5, max=600, metavar="SECONDS")] = 16,
) -> None:
    """Draw a camera's region, skin mask, pulse wave and spectrum, to set it up. Nothing goes on the bus."""
    kind = options.choice("the ending of --out", out.suffix.lower()[1:], FORMATS)
    output.check_place("--out", out, Path(source or ""))
    table = _table(source, cell, site_file)
    if region:
        table["region"] = _numbers("--region", region, 4)
    if skin:
        limits = _numbers("--skin", skin, 6)
        table["skin"] = {"hue": limits[:2], "saturation": limits[2:4], "lightness": limits[4:]}
    try:
        config = CameraVideoConfig.model_validate(table)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg'].removeprefix('Value error, ')}") from None
    opencv.require("a preview")
    from cellwatch.analysis.preview import draw, look

    found = look(config, duration_s)
    output.save("--out", out, [draw(found, kind)], private=True)
    print(found.account())
    if found.region and found.limits:
        print(f"region = {list(found.region)}\nskin = {found.limits}")


def _table(source: str | None, cell: str | None, site_file: Path) -> dict[str, Any]:
    if source and not cell:
        return {"id": "preview", "kind": "camera-video", "source": source}
    if source or not cell:
        raise InputError("give either a SOURCE or --cell")
    _, config = choose_sensor(load(site_file), site_file, cell, "camera")
    if not isinstance(config, CameraVideoConfig):
        raise InputError(f"{cell}: this camera sends numbers, not pictures")
    if config.tracker:
        options.note("the tracker speaks to the running site, so the face is looked for in the picture")
    return config.model_dump(exclude={"tracker", "sender", "registration"})


def _numbers(option: str, text: str, count: int) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != count or not all(part.isdecimal() for part in parts):
        raise InputError(f"{option} takes {count} whole numbers with commas between")
    return list(map(int, parts))
