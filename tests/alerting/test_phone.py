"""A shift on a phone, and an officer at a wall screen, in Chromium."""

import io

import pytest
from PIL import Image
from playwright.async_api import expect

from alerting.config import Alarms, Rounds
from alerting.journal.reader import entries
from tests.alerting.browser import hear, serious_faults, watching
from tests.alerting.rig import alarm, route, wing
from tests.alerting.served import Receiver, Served, eventually

pytestmark = pytest.mark.live

PHONE = {"width": 390, "height": 844}


def hold_before_camera(label_png, video):
    """The label, as printed, a little askew on a grey door."""
    door = Image.new("RGB", (640, 480), "grey")
    label = Image.open(io.BytesIO(label_png)).convert("RGB")
    door.paste(
        label.resize((label.width * 3 // 2, label.height * 3 // 2)).rotate(
            8, Image.BILINEAR, True, fillcolor="grey"
        ),
        (150, 10),
    )
    door.save(video, "JPEG")


async def test_a_phone_walks_a_round_without_wifi_scans_a_label_answers_an_alarm_and_signs_the_handover(
    tmp_path,
):
    camera = tmp_path / "door.mjpeg"
    Image.new("RGB", (640, 480)).save(camera, "JPEG")
    async with Receiver().listening() as pagers:
        routes = [
            route(*r).model_copy(update={"url": pagers.url, "kinds": kinds})
            for r, kinds in ((["staff"], None), (["nurse"], ["medical_call"]))
        ]
        served = Served(
            tmp_path / "var", wing(12), routes, rounds=Rounds(), alarms=Alarms(label_to_close=True)
        )
        async with watching(served, role="supervisor", viewport=PHONE, camera=camera) as page:

            def press(name, within=page):
                return within.get_by_role("button", name=name, exact=True).click()

            def logged(*types):
                return list(entries(served.config.journal_file, types=types))

            await press("Menu")
            await page.get_by_role("link", name="Door labels").click()
            hold_before_camera(await page.locator(".label[data-cell='A-3']").screenshot(), camera)
            assert (await page.locator("#bar").bounding_box())["height"] < 60  # one row

            await page.get_by_role("link", name="Rounds").click()
            await page.get_by_role("link", name="A wing").click()
            await expect(page.locator(".round .who a")).to_have_text(list(wing(10)))
            await press("Awake", page.locator("[data-cell='A-1']"))
            await eventually(lambda: logged("check.logged"))
            assert await serious_faults(page) == []

            await page.evaluate("navigator.serviceWorker.ready.then(() => {})")
            await page.context.set_offline(True)
            await press("Asleep", page.locator("[data-cell='A-2']"))
            await page.reload()
            await expect(page.locator("#lost")).to_be_visible()
            await press("Scan label")
            await expect(page.locator("dialog[open]")).to_contain_text("A-3: what do you see?")
            await press("Asleep, breathing")
            await expect(page.locator(".walk")).to_contain_text("3 of 10 seen")
            await expect(page.locator(".walk")).to_contain_text("2 waiting for Wi-Fi")
            back_us, served.clock.skipped_s = served.clock.now_us(), 10
            assert len(logged("check.logged")) == 1
            await page.context.set_offline(False)
            _, *late = await eventually(lambda: (found := logged("check.logged"))[2:] and found)
            assert [(e.cell, e.data["seen"], e.data["scanned"]) for e in late] == [
                ("A-2", "asleep", False),
                ("A-3", "asleep", True),
            ]
            assert all(e.data["checked_us"] < back_us + 10**6 < e.time_us for e in late)

            await page.get_by_role("link", name="Cells", exact=True).click()
            await served.open_alarm(alarm("A-3", served.clock.now_us()))
            card = page.locator("#life .card")
            await press("Acknowledge", card)
            await press("Call medical", card)
            await eventually(lambda: any(b"medical_call" in body for _, body in pagers.accepted))
            await press("Log check", card)
            await page.get_by_text("The person needed help").click()
            await press("Close the alarm")
            await expect(page.locator("dialog[open] .problem")).to_contain_text("Scan the label")
            assert await serious_faults(page) == []
            await press("Scan the door's label")
            await expect(page.locator("dialog[open] .proof")).to_have_text("Door label scanned")
            await press("Close the alarm")
            await expect(card).to_have_count(0)

            await served.call(
                "PUT", "/watches/W-7", {"cell": "A-3", "level": "raised", "ordered_by": "Duty nurse"}
            )
            await page.get_by_role("link", name="Handover").click()
            await expect(page.locator(".panel", has_text="Watches")).to_contain_text("W-7")
            assert await serious_faults(page) == []
            await press("Sign the handover")
            await press("Sign")
            await expect(page.locator(".panel", has_text="Signed")).to_contain_text("night-1")
            (closed,), (signed,) = (
                [e for e in logged("alarm.closed") if e.data["life"]],
                logged("handover.signed"),
            )
            assert (closed.actor, closed.data["outcome"], signed.data["items"][0]["detail"]) == (
                "night-1",
                "real",
                "W-7",
            )


async def test_at_a_display_an_alarm_moves_nothing_is_one_key_away_and_is_loud_when_signed_out(tmp_path):
    served = Served(tmp_path, wing(12))
    served.accounts.add_user("day-1", "officer", "correct horse")
    async with watching(served, role="display") as page:
        tile, cards = page.locator(".tile[data-cell='B-12']"), page.locator("#life .card")
        await page.locator("#site").click()
        await expect(page.locator("#muted")).to_be_hidden()
        await expect(tile).to_contain_text("Breathing")
        await page.evaluate("new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
        place = await tile.bounding_box()
        await served.open_alarm(alarm("A-1", served.clock.now_us(), active=False))
        await expect(cards).to_contain_text(["A-1 Breathing again: go and check"])
        case = await served.open_alarm(alarm("A-2", served.clock.now_us()))
        await expect(cards).to_contain_text(["A-2 No breathing", "A-1 Breathing again"])
        await expect(page.locator("#spoken")).to_contain_text("Alarm: A-2 No breathing")
        assert await tile.bounding_box() == place
        assert "well" not in (await page.locator("#page").inner_text()).lower()
        assert await serious_faults(page) == []

        for key in ("a", "Enter"):
            await page.keyboard.press(key)
        await page.get_by_label("Name").fill("day-1")
        await page.get_by_label("Password").fill("correct horse")
        await expect(tile).to_be_visible()
        await page.keyboard.press("Enter")
        await expect(cards.first).to_contain_text("day-1 acknowledged")
        await expect(cards.first).to_be_focused()
        await served.call("POST", f"/alarms/{case.id}/check", {"outcome": "real"})
        await expect(page.locator("#life")).to_be_focused()

        await page.get_by_role("button", name="Menu").click()
        await page.get_by_role("button", name="Sign out").click()
        await expect(page.locator("dialog[open]")).to_contain_text("A life alarm is open")
        await page.get_by_role("button", name="Sign out").click()
        await expect(page.locator("#unheard")).to_be_visible()
        await hear(page, 880)
