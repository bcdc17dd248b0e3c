"""A page under watch, and what tests do with it."""

import re
from urllib.parse import urlsplit

from tests.pictures import decoded
from tests.service.harness import ROOT

EXAMPLES = ROOT / "examples"
LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 844, "has_touch": True, "is_mobile": True}
# Markup, shell syntax and curl's own syntax.
HOSTILE = "<img src=x onerror=alert(1)> $(touch owned) `touch owned`;type=a,b 'it's"

_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) =>
    console.error(`${event.violatedDirective} blocked ${event.blockedURI}`))"""


class Visit:
    """Complains of console errors, policy violations, alerts and requests to other hosts."""

    def __init__(self, context, host):
        self.complaints = []
        # Chromium logs every failed request as an error. A test names those that it provokes.
        self.expected_failures = set()
        self._host = host
        context.add_init_script(_REPORT_VIOLATIONS)
        context.on("request", self._check_request)
        self.page = context.new_page()
        self.page.on("console", self._check_message)
        self.page.on("pageerror", lambda error: self.complaints.append(error.stack))
        self.page.on("dialog", self._refuse_dialog)

    def _check_request(self, request):
        url = urlsplit(request.url.removeprefix("blob:"))
        if url.scheme != "data" and url.netloc != self._host:
            self.complaints.append(f"A request left the service: {request.url}")

    def _check_message(self, message):
        failure = re.match(r"Failed to load resource: .*?(\d{3}|ERR_\w+)", message.text)
        if message.type == "error" and not (failure and failure[1] in self.expected_failures):
            self.complaints.append(f"{message.text} at {message.location['url']}")

    def _refuse_dialog(self, dialog):
        self.complaints.append(f"A dialog opened: {dialog.message}")
        dialog.dismiss()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def region(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def choose(self, label, files):
        """`files` has the contents by name."""
        self.field(label).set_input_files(
            [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
        )

    def rows(self, label):
        table = self.page.get_by_role("table", name=label, exact=True)
        table.wait_for()
        return [row.locator("td").all_inner_texts() for row in table.locator("tbody tr").all()]

    @property
    def id_in_address(self):
        return re.search("[0-9a-f]{32}", self.page.url)[0]

    @property
    def ids_in_address(self):
        return re.findall("[0-9a-f]{32}", self.page.url)

    @property
    def scrolls_sideways(self):
        width = self.page.evaluate("document.documentElement.scrollWidth")
        return width > self.page.viewport_size["width"]

    def is_in_window(self, locator):
        """Whether all of an element is in sight without scrolling."""
        box, window = locator.bounding_box(), self.page.viewport_size
        return all(
            0 <= box[start] <= window[side] - box[side]
            for start, side in [("x", "width"), ("y", "height")]
        )

    def download(self, button):
        """The name and the content of the file that a button saves."""
        with self.page.expect_download() as saved:
            self.button(button).click()
        return saved.value.suggested_filename, saved.value.path().read_bytes()

    def pixels(self, locator, shift=(0, 0)):
        """The screen pixels that an element covers, or those `shift` to the right and down."""
        locator.scroll_into_view_if_needed()
        density = self.page.evaluate("devicePixelRatio")
        x, y, width, height = (int(at * density + 0.5) for at in locator.bounding_box().values())
        x, y = x + shift[0], y + shift[1]
        # Hiding the caret would take a style that the policy forbids.
        return decoded(self.page.screenshot(caret="initial"))[y : y + height, x : x + width, :3]

    def screenshot(self, path):
        self.page.screenshot(path=path, full_page=True, caret="initial")
