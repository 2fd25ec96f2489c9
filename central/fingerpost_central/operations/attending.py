"""What a central does for its operator, beside the control: snapshots, alarms and a summary."""

from fingerpost_central.control.reporting import Reporter, status_every_s
from fingerpost_central.control.schedule import Schedule
from fingerpost_central.operations.published import Published

_PUBLISH_EVERY_S, _PUBLISH_S_A_BOARD = 0.5, 0.0005  # a snapshot costs more the more boards it has
_SUMMARY_BEFORE_CYCLE = 0.05  # of a cycle: just after one, no board has its table yet


def attend(schedule: Schedule, shown: Published, reporter: Reporter, now: float) -> None:
    site = shown.controller.site
    cycle_s = site.settings.cycle_s

    def publish(now: float) -> None:
        shown.follow_other_programs(now)
        shown.controller.publish()

    def report(now: float) -> None:
        reporter.changes(shown.snapshot, now)

    report(now)
    schedule.every(max(_PUBLISH_EVERY_S, _PUBLISH_S_A_BOARD * len(site.boards)), publish)
    schedule.every(status_every_s(site), report)
    schedule.every(
        cycle_s, lambda _: reporter.summary(shown.renewed()), _SUMMARY_BEFORE_CYCLE * cycle_s
    )
