"""The explorer as a user meets it: through the mouse, the keyboard and what is on the page."""

import json

from playwright.sync_api import expect


class Widget:
    def __init__(self, page, number=0):
        self.page = page
        self.root = page.locator("[data-upc=explorer]").nth(number)
        self.settle()
        self.root.evaluate("element => element.scrollIntoView({block: 'start'})")

    def settle(self):
        expect(self.root).to_have_attribute("data-state", "ready")

    def part(self, name):
        return self.root.locator(f"[data-upc={name}]")

    def card(self, name):
        return self.root.locator(f"[data-card={json.dumps(name, ensure_ascii=False)}]")

    @property
    def p(self):
        return float(self.part("p").get_attribute("data-value"))

    def press(self, target, **options):
        (self.part(target) if isinstance(target, str) else target).click(**options)
        self.settle()

    def on_card(self, name, action, **options):
        self.press(self.card(name).locator(f"[data-upc={action}]"), **options)

    def level(self, name, label):
        self.press(self.card(name).locator("[data-upc=covariate]").get_by_text(label, exact=True))

    def tab(self, name):
        self.press(self.root.locator(f"[data-upc=tab][data-name={name}]"))

    def show_pins(self, shown=True):
        if (self.part("show-pins").get_attribute("aria-expanded") == "true") != shown:
            self.press("show-pins")

    def control(self, label):
        return self.root.get_by_label(label, exact=True).first

    def choose(self, label, value):
        self.control(label).select_option(value)
        self.settle()

    def type(self, label, text):
        self.control(label).fill(text)
        self.control(label).press("Enter")
        self.settle()

    def point(self, name, share):
        chart = self.card(name).locator("[data-upc=covariate]")
        chart.scroll_into_view_if_needed()
        box = chart.bounding_box()
        return box["x"] + share * box["width"], box["y"] + box["height"] / 2

    def hold(self, name, start, end, steps=6):
        """Drag across a covariate, and keep the button down."""
        first, last = self.point(name, start), self.point(name, end)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        self.page.mouse.move(*last, steps=steps)

    def drag(self, name, start, end, steps=6):
        self.hold(name, start, end, steps)
        self.page.mouse.up()
        self.settle()

    def picture(self, name):
        """What a plot's canvas holds."""
        return self.part(name).locator("canvas").evaluate("canvas => canvas.toDataURL()")
