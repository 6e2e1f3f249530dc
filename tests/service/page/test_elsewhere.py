"""The page under a prefix, and a script on another origin, in a real browser."""

from playwright.sync_api import expect

from tests.service.page.page import button, copied, press
from tests.support.workloads import is_right, small_solve

FOLLOW_A_JOB = """async ([url, request]) => {
  const headers = { Authorization: "Bearer secret", "Content-Type": "application/json" };
  const post = { method: "POST", body: JSON.stringify(request) };
  const refused = await fetch(`${url}/v1/solve`, post);
  const job = await fetch(`${url}/v1/solve`, {
    ...post, headers: { ...headers, Prefer: "respond-async" },
  });
  const address = new URL(job.headers.get("Location"), url);
  let result;
  do result = await fetch(`${address}/result`, { headers }); while (result.status === 202);
  const deleted = await fetch(address, { method: "DELETE", headers });
  return [[refused.status, job.headers.get("Retry-After"), deleted.status], await result.json()];
}"""


def test_the_page_works_under_a_prefix(page, proxy):
    asked = []
    page.on("request", lambda sent: asked.append(sent.url))
    page.goto(proxy.url)
    page.get_by_label("API key").fill("secret")
    page.get_by_label("API key").press("Enter")
    button(page, "Try an example").click()
    expect(page.locator("#traffic dd").first).to_contain_text("Mbit/s")
    press(page, "Cancel")
    assert copied(page, "Copy link").startswith(proxy.url)
    page.get_by_role("link", name="From a model").click()
    expect(page.locator("#solve canvas")).to_have_count(2)
    page.get_by_role("link", name="API reference").click()
    expect(page.get_by_text("/v1/solve", exact=True)).to_be_visible()
    assert [url for url in asked if not url.startswith((proxy.url, "blob:"))] == []


def test_a_script_on_a_listed_origin_follows_a_job(page, server, proxy):
    page.goto(f"{server.url}/healthz")
    seen, answer = page.evaluate(FOLLOW_A_JOB, [proxy.url, request := small_solve()])
    assert seen == [401, "1", 200]
    assert is_right(request, answer)
