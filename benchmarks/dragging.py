"""Charts that follow a held slider, in Chromium."""

from statistics import median

from engine.scenario import preset_scenario, teaching_scenario
from engine.scenario.countries import country_model
from engine.sharing import Saved
from tests.browser.driver import Visitor, chromium, server

from .latency import move
from .timing import report

ROUNDS = 3
SECONDS = 1.2  # of each sweep

_FIGURES = """() => [...document.querySelectorAll('.js-plotly-plot')].map(({ data, layout }) =>
    JSON.stringify({ data, layout }, (key, value) => key === '_inputArray' ? undefined : value))"""
# A mouse reports once for each paint, which the driver's own cannot keep up with. Returns the time
# from the first move to the paint after each new frame.
_SWEEP = """async ([left, width, y, seconds]) => {
    const plot = document.querySelector('.js-plotly-plot');
    const start = performance.now(), times = [], since = () => performance.now() - start;
    for (let step = 0, seen; since() < 1000 * seconds || times.length < 3; step++) {
        if (since() > 15000) throw new Error('The chart does not follow');
        const clientX = left + width * (0.25 + Math.abs(step % 40 - 20) / 40 - 0.03);
        const mouse = { pointerId: 1, pointerType: 'mouse', buttons: 1, bubbles: true };
        const event = new PointerEvent('pointermove', { ...mouse, clientX, clientY: y });
        document.body.dispatchEvent(event);
        await new Promise(requestAnimationFrame);
        if (plot.frame && plot.calcdata !== seen) times.push(since());
        seen = plot.calcdata;
    }
    return times;
}"""
# Frames a second, with two sets of figures in turn, read beforehand, and one paint for each.
_REACT_ALONE = """async ([sets, seconds]) => {
    const plots = [...document.querySelectorAll('.js-plotly-plot')];
    const ready = Array.from({ length: 2 * Math.ceil(30 * seconds) },
        (_, k) => sets[k % 2].map((figure) => JSON.parse(figure)));
    await new Promise(requestAnimationFrame);
    const start = performance.now();
    let count = 0;
    while (count < ready.length && (count % 2 || performance.now() < start + 1000 * seconds)) {
        ready[count++].forEach(({ data, layout }, k) =>
            Plotly.react(plots[k], { data, layout, config: { displayModeBar: false } }));
        await new Promise(requestAnimationFrame);
    }
    return 1000 * count / (performance.now() - start);
}"""


def _sweep(visitor, slider):
    """To and fro over half the track. The first frame's delay, and the rate after it."""
    (x, y), mouse = visitor.thumb_place(slider), visitor.page.mouse
    mouse.move(x, y)
    mouse.down()
    track = visitor.page.locator(f".st-key-{slider}").bounding_box()
    times = visitor.page.evaluate(_SWEEP, [track["x"], track["width"], y, SECONDS])
    mouse.up()
    visitor.settle()
    return times[0], 1000 * (len(times) - 1) / (times[-1] - times[0])


def _measure(pages):
    with server() as (address, _), chromium() as browser:
        for name, (path, slider) in pages.items():
            visitor, rounds = Visitor(browser, f"{address}/{path}"), []
            visitor.page.wait_for_selector(".js-plotly-plot")
            releases, figures = [], []
            for stop in (0.75, 0.25, 0.75):
                releases.append(move(visitor, stop, slider))
                figures.append(visitor.page.evaluate(_FIGURES))
            for _ in range(ROUNDS):
                alone = visitor.page.evaluate(_REACT_ALONE, [figures, SECONDS / 2])
                rounds.append((alone, *_sweep(visitor, slider)))
            release, alone, first, rate = map(median, [releases, *zip(*rounds, strict=True)])
            detail = f"{first:.0f} ms against {release:.0f} ms"
            report(f"{name}: first frame", first / release, 1.5, detail, at_most=True)
            report("  frame rate", rate / alone, 0.7, f"{rate:.1f} against {alone:.1f} a second")
            visitor.context.close()


def dragging():
    """A drag's first frame, times a release; its frame rate, times Plotly.react's alone"""
    pages = ("simulate", "reproduction", "sensitivity", "compare")
    _measure({page: (page, "parameter-sigma1") for page in pages})


def dragging_more():
    """The same where the whole landscape moves, for the order, and for a country"""
    opening, kenya = teaching_scenario("seiita"), preset_scenario(country_model(), "KEN")
    surface, country = Saved(opening, view={"shape": "surface"}).to_token(), Saved(kenya).to_token()
    _measure(
        {
            "surface": (f"reproduction?s={surface}", "parameter-beta1"),
            "contour": ("reproduction", "parameter-beta1"),
            "order": ("simulate", "order-0"),
            "country": (f"simulate?s={country}", "parameter-testing"),
            "country on Compare": (f"compare?s={country}", "parameter-testing"),
        }
    )
