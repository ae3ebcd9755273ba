"""The gateway's word that the level sensor lies."""

from tests.firmware.safety.test_layer import running


def distrusted():
    site = running()
    site.layer.distrust_level(True)
    return site


def test_the_sensor_is_a_lost_one_also_after_a_reset():
    site = distrusted().run(10)
    assert (site.measured.level.blind_s > 0, site.obeys(5)[1]) == (True, False)
    assert site.reset().obeys(60) == (False, False)


def test_it_is_one_event_however_often_it_is_said():
    site = distrusted()
    for word in (True, False, False):
        site.layer.distrust_level(word)
    assert (site.named("sensor_lost"), site.named("sensor_back")) == (["reservoir_level"],) * 2
    assert site.run(10).measured.level.blind_s == 0


def test_start_ends_it_for_good():
    site = distrusted()
    site.layer.start()
    assert site.reset().obeys(60) == (True, True)
