"""Erased qubits and repeaters, in the page."""

from harness import play_to_the_end, step_rounds
from playwright.sync_api import expect


def test_a_link_that_teleports_shows_its_repeaters(dashboard, visit):
    faults = ("--fault", "teleport:spacing=50,link=0-1", "--fault", "teleport:link=1-2")
    page = visit(dashboard("--topology", "ring:3", "--link-km", 200, *faults).url)
    expect(page.locator(".link.teleporting")).to_have_count(2)
    expect(page.locator(".link.faulty")).to_have_count(0)
    expect(page.locator('[data-link="0-1"] .note')).to_have_text("3 repeaters")
    assert page.locator('[data-link="0-1"] .repeaters').get_attribute("d").count("M") == 3
    expect(page.locator('[data-link="1-2"] .note')).to_have_text("teleport")
    play_to_the_end(page)
    expect(page.locator("#step-name")).to_have_text("Elected")


def test_an_erased_qubit_is_marked_and_only_its_receiver_knows(dashboard, visit):
    fault = "erase:p=1,from=0,to=1,round=1,qubit=2"
    page = visit(dashboard("--topology", "ring:4", "--fault", fault).url)
    step_rounds(page, 1, 1)
    expect(page.locator(".fault-mark.erased")).to_have_attribute("data-way", "0-1")
    expect(page.locator("#story")).to_contain_text("absorbs a qubit from party 0 to party 1")
    assert page.locator("#traffic .lost").get_attribute("d").count("M") == 1
    page.click('.party[data-seat="1"]')
    expect(page.locator(".messages .failure")).to_have_text("✕ 1 erased")
    page.click('.party[data-seat="0"]')
    expect(page.locator(".messages .failure, .fault-mark")).to_have_count(0)


def test_the_ending_gives_a_probes_fidelity(dashboard, visit):
    program = ("--program", "python3 examples/programs/purification.py")
    page = visit(dashboard("--topology", "path:2", "--inputs", "1,0", *program).url)
    play_to_the_end(page)
    expect(page.locator("#story")).to_contain_text("The probe “pair” has fidelity 1.")
