"""Pages for people: the report of a study, the specification of a net and the replay of a run."""

from typing import TYPE_CHECKING

from dcpn import lazy

if TYPE_CHECKING:
    from dcpn.report.document import write_report
    from dcpn.report.figures import save_figure
    from dcpn.report.page import Page
    from dcpn.report.replays import replay
    from dcpn.report.specifications import specification
else:
    __getattr__, __dir__ = lazy.exports(__name__)

__all__ = ["Page", "replay", "save_figure", "specification", "write_report"]
