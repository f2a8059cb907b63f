"""The code of every diagnostic, by how grave it is. Each has a row in `docs/diagnostics.md`, and never changes."""

from enum import IntEnum


class Severity(IntEnum):
    """From the gravest."""

    #: The data, or the question, may not be what the call took them for.
    INPUT = 0
    #: The data break an assumption of the method.
    ASSUMPTION = 1
    #: A setting suits the data poorly, which often follows from a graver fault.
    SETTING = 2
    #: Nothing is wrong. The summary states it, and no warning does.
    INFORMATION = 3


_CODES = {
    Severity.INPUT: """
        ages ambiguous-dates cells-not-square columns-in-other-order counts-without-zeros dates-in-nanoseconds
        dates-on-other-axis dates-overlap dates-swapped degrees-taken-as-flat falling-labels fill-value fiscal-year
        forecast-lead groups-read-as-series lag-by-guessed-site lag-by-stored-order levels-close-gaps long-table
        members-in-order mixed-columns no-power no-values numbers-as-text offset-not-logarithm packing-not-applied
        panel-read-as-series projection-unknown reordered rows-across-sites rows-paired-by-position rows-unmatched
        samples-overlap season-in-difference season-in-one season-left-out serial-dates several-times shared-season
        shared-week shared-zeros sites-read-as-series small-overlap stamps-differ stored-warning stray-date term-dropped
        uneven-steps units-differ unknown-periods unread-label unsorted untested-series valid-range years-not-used
    """,
    Severity.ASSUMPTION: """
        cycle few-clusters few-events implausible-replicates lagged-outcome late-jump lines-not-levels long-dependence
        not-a-mean rough-statistic running-means segment-of-ties segment-on-peak several-changes shared-gradient
        shared-period skewed-sample strained-series trend trend-not-step weak-instruments weak-regressor
    """,
    Severity.SETTING: "few-blocks few-replicates mean-left-out no-interval",
    Severity.INFORMATION: """
        bend clustered-values estimates-disagree few-pairs irregular-dates kernel-clipped labels-as-dates least-pvalue
        levels-as-steps link-scale local-bandwidth matched-on-overlap pairs-sampled random-walk rows-as-time
        rows-without-events season-not-fitted season-removed second-scale several-changes-likely shared-spread
        short-axes sites-taken stored-note ties time-taken unpaired-samples
    """,
}
SEVERITIES = {code: severity for severity, codes in _CODES.items() for code in codes.split()}
