"""What a server that was away gets when it observes again."""
import os
import time

import pytest

from harness import coap, formats
from harness.agent import FALSE_CLOCK
from harness.pair import NUMBER, TEXT, Pair, assert_silent, take_history
from harness.sample import ITEMS

AT_ONCE = {"store": {"flush-interval": 0}}


def disabled(lab, path=NUMBER, accept=formats.JSON, **options):
    """A pair whose first server has observed `path` and is now disabled."""
    pair = Pair(lab, **options)
    assert pair.first.observe(path, accept=accept).first.code == "2.05"
    assert pair.first.execute("/1/0/4").code == "2.04"
    pair.first.next("deregister")
    return pair


def change_timed(pair, values):
    """Returns, for each value, the times between which it was taken."""
    spans = []
    for value in values:
        start = time.time()
        pair.change([value])
        spans.append((start, time.time()))
    return spans


def assert_history(history, values, spans):
    assert [value for value, _ in history] == list(values)
    times = [taken for _, taken in history]
    assert times == sorted(times)
    for taken, (start, end) in zip(times, spans):
        assert start - 1 <= taken <= end + 1


def test_a_thousand_changes_outlast_a_cut_link_and_a_kill(lab):
    pair = Pair(lab, config=AT_ONCE)
    pair.first.observe(NUMBER, accept=formats.JSON)
    pair.first.offline = True
    spans = change_timed(pair, range(1000))
    pair.agent.kill()
    pair.first.offline = False
    pair.start()
    observation = pair.first.observe(NUMBER, accept=formats.JSON)
    assert_history(take_history(observation, 999), range(1000), spans)
    assert_silent(observation)
    assert sum(message.token == observation.token for message in pair.first.received) < 100


def test_history_follows_on_the_same_observation_when_the_link_returns(lab):
    pair = Pair(lab, config={"network": {"max-retransmit": 1}})
    observation = pair.first.observe(NUMBER, accept=formats.JSON)
    pair.first.offline = True
    spans = change_timed(pair, range(5))
    pair.agent.wait_log("Server 1 .*trying again")
    pair.first.offline = False
    assert_history(take_history(observation, 4), range(5), spans)
    assert len(pair.first.requests["register"]) == 1


def test_sampling_goes_on_across_restarts_while_offline(lab):
    pair = disabled(lab)
    pair.first.offline = True
    spans = []
    for value in range(3):
        spans += change_timed(pair, [value])
        pair.restart()
    pair.reconnect()
    assert_history(take_history(pair.first.observe(NUMBER, accept=formats.JSON), 2), range(3),
                   spans)


def test_sampling_stops_ten_minutes_after_registering(lab, tmp_path):
    skipped = tmp_path / "skipped"
    pair = disabled(lab, env={**FALSE_CLOCK, "SKIPPED_TIME": str(skipped)})
    pair.restart()
    pair.first.get(NUMBER)  # the log line comes before the ten minutes begin
    for seconds in (550, 601):
        skipped.write_bytes(bytes(seconds))
        pair.second.get(NUMBER)  # wakes the agent
        pair.change([seconds])
    observation = pair.first.observe(NUMBER, accept=formats.JSON)
    assert formats.from_json(observation.next().payload, NUMBER) == {NUMBER: 550}
    assert_silent(observation)


def test_frequent_registers_do_not_keep_sampling_alive(lab, tmp_path):
    skipped = tmp_path / "skipped"
    pair = disabled(lab, env={**FALSE_CLOCK, "SKIPPED_TIME": str(skipped)})
    pair.restart()
    for seconds in (400, 800):
        pair.first.get(NUMBER)  # the agent has taken the answer to its Register
        skipped.write_bytes(bytes(seconds))
        pair.first.forget()
        assert pair.first.execute("/1/0/8").code == "2.04"
        pair.first.wait_registered()
        pair.change([seconds])
    observation = pair.first.observe(NUMBER, accept=formats.JSON)
    assert formats.from_json(observation.next().payload, NUMBER) == {NUMBER: 400}
    assert_silent(observation)


def test_a_reset_from_a_server_that_forgot_the_agent_loses_nothing(lab):
    pair = Pair(lab)
    pair.first.observe(NUMBER, coap.RST, accept=formats.JSON)
    pair.first.forget()
    spans = change_timed(pair, range(3))
    pair.first.wait_registered()
    assert_history(take_history(pair.first.observe(NUMBER, accept=formats.JSON), 2), range(3),
                   spans)


@pytest.mark.parametrize("format", [formats.TEXT, formats.TLV])
def test_a_format_without_times_gets_each_value_and_then_the_present_one(lab, format):
    pair = disabled(lab, accept=format)
    pair.change([1, 2, 3])
    pair.restart()
    observation = pair.first.observe(NUMBER, accept=format)
    for value in (1, 2, 3, -42):
        expected = formats.to_text(value) if format == formats.TEXT else formats.to_tlv({1: value})
        assert observation.next().payload == expected
    assert_silent(observation)


@pytest.mark.parametrize("format", [formats.TEXT, formats.JSON])
def test_large_stored_values_arrive_whole(lab, format):
    pair = disabled(lab, TEXT, format)
    values = [letter * 3000 for letter in "abc"]
    pair.change(values, TEXT)
    pair.restart()
    observation = pair.first.observe(TEXT, accept=format)
    if format == formats.JSON:
        assert [value for value, _ in take_history(observation, values[-1])] == values
    else:
        assert [observation.next().text for _ in values] == values


def test_a_large_value_stays_if_the_link_dies_after_its_first_block(lab):
    pair = disabled(lab, TEXT, formats.TEXT, config={"network": {"max-retransmit": 1}})
    pair.change(["a" * 3000, "end"], TEXT)
    pair.restart()
    observation = pair.first.observe(TEXT, accept=formats.TEXT)
    pair.first.wait(lambda: observation.pending, "the first block")
    pair.first.offline = True
    pair.agent.wait_log("no answer")
    pair.reconnect()
    assert pair.first.observe(TEXT, accept=formats.TEXT).next().text == "a" * 3000


def test_a_server_may_leave_the_rest_of_a_large_value(lab):
    pair = disabled(lab, TEXT, formats.TEXT)
    pair.change(["a" * 3000, "end"], TEXT)
    pair.restart()
    observation = pair.first.observe(TEXT, accept=formats.TEXT)
    pair.first.wait(lambda: len(observation.pending) > 1, "the next value")
    assert observation.pending[1].text == "end"


def test_a_value_too_large_for_the_store_is_logged_once(lab):
    pair = disabled(lab, TEXT, config={"store": {"max-bytes": 4096}})
    pair.change(["a" * 5000, "b" * 5000], TEXT)
    pair.agent.stop()
    assert len(pair.agent.grep(f"{TEXT} is not stored: .* store.max-bytes")) == 1


def test_values_are_removed_only_once_acknowledged(lab):
    pair = disabled(lab)
    pair.change([1, 2])
    for reaction in (None, coap.ACK):
        pair.restart()
        observation = pair.first.observe(NUMBER, reaction, accept=formats.JSON)
        assert [value for value, _ in take_history(observation, 2)] == [1, 2]
    assert_silent(observation)
    pair.restart()
    assert_silent(pair.first.observe(NUMBER, accept=formats.JSON))


def test_what_an_instance_left_behind_comes_before_its_end(lab):
    pair = Pair(lab)
    blocker, observation = pair.first.observe(NUMBER, None), pair.first.observe(f"{ITEMS}/0/1")
    pair.change([1])
    pair.change([5, 6], observation.path)
    assert pair.second.delete(f"{ITEMS}/0").code == "2.02"
    blocker.reaction = coap.ACK
    assert [observation.next().text for _ in range(2)] == ["5", "6"]
    assert observation.next().code == "4.04"


def test_the_oldest_go_at_the_limit(lab):
    pair = disabled(lab, config={"store": {"max-bytes": 8192, "flush-interval": 0}})
    pair.change(range(300))
    pair.agent.wait_log(r"\d+ .*dropped|[Dd]ropped .*\d+")
    files = pair.agent.state_dir.glob("backlog/*")
    assert 0 < sum(path.stat().st_size for path in files) <= 8192
    pair.restart()
    history = take_history(pair.first.observe(NUMBER, accept=formats.JSON), 299)
    assert 20 < len(history) < 300
    assert [value for value, _ in history] == list(range(300 - len(history), 300))


def test_nothing_is_kept_for_a_server_that_does_not_store(lab):
    pair = disabled(lab, account={"store-notifications": False})
    pair.change([1, 2])
    pair.restart()
    assert_silent(pair.first.observe(NUMBER, accept=formats.JSON))


def test_history_waits_for_the_clock_and_has_true_times(lab, tmp_path):
    fifo = tmp_path / "unset-clock"
    os.mkfifo(fifo)
    pair = Pair(lab, {"disable-timeout": 2}, AT_ONCE, env={**FALSE_CLOCK, "UNSET_CLOCK": str(fifo)})
    pair.first.observe(NUMBER, accept=formats.JSON)
    assert pair.first.execute("/1/0/4").code == "2.04"
    pair.first.next("deregister")
    spans = change_timed(pair, range(3))
    pair.first.wait_registered()
    observation = pair.first.observe(NUMBER, accept=formats.JSON)
    assert_silent(observation)
    with open(fifo, "wb") as notice:
        fifo.unlink()
        notice.write(bytes(8))
    assert_history(take_history(observation, 2), range(3), spans)
