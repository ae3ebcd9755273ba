from gateway.watch.notices import BURST, MOST_WAITING, REFILL_S, Notice, Tray


def notice(number, priority="low", kind="alarm"):
    return Notice(f"site/{number}", kind, priority, f"title {number}", "body")


def drain(tray, now_s):
    sent = []
    while parcel := tray.take(now_s):
        tray.settle(parcel, True, now_s)
        sent.append(parcel.notice)
    return sent


def test_a_few_notices_go_singly_and_in_order():
    tray = Tray()
    for number in range(3):
        tray.add(number, notice(number))
    assert drain(tray, 0) == [notice(0), notice(1), notice(2)]


def test_an_hours_flood_is_a_burst_and_then_a_message_a_minute():
    tray, sent = Tray(), []
    for second in range(3600):
        tray.add(second, notice(second))
        sent += drain(tray, second)
    assert 3600 / REFILL_S <= len(sent) <= BURST + 3600 / REFILL_S


def test_the_most_urgent_notice_leads_a_digest_and_outlasts_any_flood():
    tray = Tray()
    tray.add(0, notice(0, "critical"))
    for number in range(1, 2 * MOST_WAITING):
        tray.add(number, notice(number))
        assert len(tray.waiting) <= MOST_WAITING
    (digest,) = drain(tray, 0)
    assert (digest.title, digest.priority) == (f"{2 * MOST_WAITING} notices. title 0", "critical")
    assert f"and {2 * MOST_WAITING - 15} more" in digest.body


def test_a_digest_does_not_show_as_active_what_has_cleared():
    tray = Tray()
    for number in range(20):
        tray.add(
            number, Notice("site/a", "cleared" if number % 2 else "alarm", "high", f"change {number}", "")
        )
    assert [(n.kind, n.body) for n in drain(tray, 0)] == [("cleared", "change 19 (the last of 11)")]


def test_a_failed_send_is_tried_ever_less_often_and_never_given_up():
    tray, tries = Tray(), []
    tray.add(1, notice(1))
    for second in range(1200):
        if parcel := tray.take(second):
            assert tray.take(second) is None
            tray.settle(parcel, False, second)
            tries.append(second)
    assert tries == [0, 2, 6, 14, 30, 62, 126, 254, 510, 810, 1110]
    assert drain(tray, 1500) == [notice(1)]


def test_the_urgent_goes_first_and_a_clearing_that_is_no_longer_true_not_at_all():
    tray = Tray()
    for number, each in enumerate([notice(0), notice(1, "high", "cleared"), notice(1, "high")]):
        tray.add(number, each)
    assert drain(tray, 0) == [notice(1, "high"), notice(0)]


def test_a_notice_that_a_service_will_not_take_holds_up_no_other():
    tray, sent = Tray(), []
    tray.add(0, notice(0, "critical"))
    tray.add(1, notice(1))
    for second in range(120):
        if parcel := tray.take(second):
            tray.settle(parcel, taken := parcel.notice != notice(0, "critical"), second)
            sent += [parcel.notice.body] * taken
    assert sent == ["title 0\ntitle 1"]
