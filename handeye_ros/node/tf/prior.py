"""`prior.from_tf`: the mount that other nodes publish, as the prior."""

from __future__ import annotations

from typing import TYPE_CHECKING

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.uncertainty.nominal import with_prior

if TYPE_CHECKING:
    from handeye_ros.node.tf.listener import TfListener


def with_prior_from_tf(
    options: Options, tf: TfListener, parent: str, child: str, point: str | None
) -> tuple[Options, str]:
    """Return the options with the prior, or as they are with the reason, once that is certain."""
    if parent != child and (nominal := tf.static_pose(parent, child)):
        try:
            return with_prior(options, nominal, point), ""
        except InputError as error:
            return options, f"No prior from TF: {error}"
    if tf.settled and parent and child:
        return options, f"No prior: no other node's static transforms join {parent} and {child}."
    return options, ""
