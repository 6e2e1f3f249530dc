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


def test_the_page_works_under_a_prefix(new_page, proxy):
    asked = []
    new_page.on("request", lambda sent: asked.append(sent.url))
    new_page.goto(proxy.url)
    new_page.get_by_label("API key").fill("secret")
    new_page.get_by_label("API key").press("Enter")
    button(new_page, "Try an example").click()
    expect(new_page.locator("#traffic dd").first).to_contain_text("Mbit/s")
    press(new_page, "Cancel")
    assert copied(new_page, "Copy link").startswith(proxy.url)
    new_page.get_by_role("link", name="From a model").click()
    expect(new_page.locator("#solve canvas")).to_have_count(2)
    new_page.get_by_role("link", name="API reference").click()
    expect(new_page.get_by_text("/v1/solve", exact=True)).to_be_visible()
    assert [url for url in asked if not url.startswith((proxy.url, "blob:"))] == []


def test_a_script_on_a_listed_origin_follows_a_job(new_page, server, proxy):
    new_page.goto(f"{server.url}/healthz")
    seen, answer = new_page.evaluate(FOLLOW_A_JOB, [proxy.url, request := small_solve()])
    assert seen == [401, "1", 200]
    assert is_right(request, answer)
