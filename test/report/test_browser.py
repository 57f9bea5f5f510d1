"""The page in a real Chromium."""

import os
import shutil
from dataclasses import replace

import pytest

from handeye_ros.report.page import render

pytestmark = pytest.mark.browser

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    chromium, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (chromium and driver):
        pytest.skip("chromium and chromedriver are not both on PATH")
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(flag)
    with webdriver.Chrome(options=options, service=webdriver.chrome.service.Service(driver)) as session:
        yield session


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. A script error or a blocked request fails the test."""

    def open_page(result, *streams, width=1200):
        path = tmp_path / "report.html"
        path.write_text(render(result, *streams), encoding="utf-8")
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.get(path.as_uri())

    yield open_page
    assert browser.get_log("browser") == []


def find(browser, selector):
    return browser.find_element("css selector", selector)


def overflow(browser):
    return browser.execute_script("const e = document.documentElement; return e.scrollWidth - e.clientWidth")


@pytest.mark.parametrize("width", [320, 1200])
@pytest.mark.parametrize("name", ["good", "planar", "poor", "failed", "imu", "point"])
def test_the_verdict_and_every_figure_show_within_the_window(browser, show, run, name, width):
    show(*run(name), width=width)
    assert find(browser, "#status").text == run(name)[0].status.upper()
    assert overflow(browser) == 0
    sizes = browser.execute_script(
        "return [...document.querySelectorAll('figure')].map(figure => Math.max("
        "...[...figure.querySelectorAll('path')].map(path => path.getBoundingClientRect().width)))"
    )
    assert len(sizes) >= 4 and all(40 < size < 1.2 * width for size in sizes)


@pytest.mark.parametrize("width", [320, 1200])
def test_thumbnails_show_within_the_window(browser, show, run, width):
    show(*run("images"), width=width)
    sizes = [image.size["width"] for image in browser.find_elements("css selector", "#views image")]
    assert len(sizes) == 14 and all(200 < size < width for size in sizes) and overflow(browser) == 0


def test_a_sensor_of_a_rig_opens_in_its_own_colour(browser, show, run):
    show(*run("rig"), width=320)
    assert not find(browser, "#status-1").is_displayed()
    find(browser, "#sensor-1 summary").click()
    assert find(browser, "#status-1").text == "GOOD" and overflow(browser) == 0
    colours = {
        find(browser, name).value_of_css_property("background-color") for name in ("#status", "#status-1")
    }
    assert len(colours) == 2


def test_a_scene_turns_and_comes_back_to_the_view_it_was_drawn_in(browser, show, run):
    from selenium.webdriver import ActionChains, Keys

    def drawing():
        script = "return [...arguments[0].children].map(e => ['d', 'x', 'y'].map(a => e.getAttribute(a)))"
        return browser.execute_script(script, scene)

    show(*run("planar"))
    scene = find(browser, "#frames .scene")
    first = drawing()
    scene.send_keys(Keys.ARROW_LEFT)
    assert drawing() != first
    scene.send_keys(Keys.ARROW_RIGHT)
    assert drawing() == first
    ActionChains(browser, duration=0).drag_and_drop_by_offset(scene, 40, 20).perform()
    dragged = drawing()
    assert dragged != first
    ActionChains(browser, duration=0).move_by_offset(-30, 0).perform()
    assert drawing() == dragged


def test_text_from_files_stays_text(browser, show, run):
    result, hand, eye = run("good")
    odd = "</title></script><script>document.title='ran'</script><img src=x>" + "long" * 40
    show(replace(result, message=odd, parent=odd, child=odd, advice=(odd,)), hand, eye, width=320)
    assert find(browser, "#message").text == odd
    assert browser.title == f"Good: {odd} in {odd}"
    assert browser.execute_script("return [document.scripts.length, document.images.length]") == [1, 0]
    assert overflow(browser) == 0
