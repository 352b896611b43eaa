"""Ways to work and to read the animation's page and the reports."""

PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}
BROKEN_WORDS = """() => {
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), range = new Range(), broken = [];
  while (texts.nextNode()) for (const word of texts.currentNode.data.matchAll(/(?<!\\p{L})\\p{L}{2,25}(?!\\p{L})/gu)) {
    range.setStart(texts.currentNode, word.index);
    range.setEnd(texts.currentNode, word.index + word[0].length);
    if (range.getClientRects().length > 1) broken.push(word[0]);
  }
  return broken;
}"""


def seek(page, time_min):
    page.evaluate("time => { cityhaul.play(false); cityhaul.seek(time); cityhaul.draw(); }", time_min)


def pixel_of(page, place, panel=0):
    """Where a place in page units lies on a map's canvas."""
    return page.evaluate("([place, panel]) => pixelOf(cityhaul.panels[panel].frame, place)", [list(place), panel])


def customer_pixel(page, name):
    return pixel_of(page, page.evaluate("id => cityhaul.film.scenes[0].customers.find(c => c.id === id).xy", name))


def colours_near(page, layer, pixel, reach=0, panel=0, *, clear=False):
    """Of the square of pixels within reach. Those that are wholly clear are left out, or with `clear` are empty."""
    read = """(canvas, [x, y, reach]) => {
      cityhaul.viewChangedMs = -Infinity;  // So that a slow machine does not put the streets off.
      cityhaul.draw();
      return [...canvas.getContext('2d').getImageData(x - reach, y - reach, 2 * reach + 1, 2 * reach + 1).data];
    }"""
    values = page.locator(f"canvas.{layer}").nth(panel).evaluate(read, [*pixel, reach])
    colours = [values[at : at + 3] if values[at + 3] else [] for at in range(0, len(values), 4)]
    return colours if clear else list(filter(None, colours))


def colour_at(page, layer, pixel):
    return next(iter(colours_near(page, layer, pixel)), None)


def click(page, pixel):
    page.locator("canvas.vehicles").first.click(position={"x": pixel[0], "y": pixel[1]})


def rows_in_panel(page):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.replaceAll('\\u00a0', ' ')))"
    return page.locator("#facts tr:has(td)").evaluate_all(cells)


def listed_stops(page):
    return [row[1:3] for row in rows_in_panel(page)]


def search(page, words):
    page.fill("#search", words)
    page.press("#search", "Enter")
