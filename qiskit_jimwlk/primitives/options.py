"""The Sampler options that a user may set."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..support import checks
from ..support.files import Json

_GROUPS = ("execution", "environment")
_MOST_TAGS, _LONGEST_TAG = 8, 86
"""The service's limits for one job."""


@dataclass(frozen=True)
class SamplerSettings:
    """As in Runtime's ``SamplerOptions``. Twirling and decoupling belong to `Mitigation`."""

    max_execution_time: int | None = None
    rep_delay: float | None = None
    job_tags: tuple[str, ...] = ()
    private: bool = False

    def __post_init__(self) -> None:
        if self.max_execution_time is not None:
            limit = checks.integer("max_execution_time", self.max_execution_time, 1)
            checks.normalize(self, max_execution_time=limit)
        if self.rep_delay is not None:
            checks.normalize(self, rep_delay=checks.real("rep_delay", self.rep_delay, zero=True))
        tags = (self.job_tags,) if isinstance(self.job_tags, str) else tuple(self.job_tags)
        for tag in tags:
            checks.instance("job_tags", tag, str, "strings")
        checks.normalize(self, job_tags=tags, private=checks.flag("private", self.private))

    @classmethod
    def of(cls, options: Any) -> SamplerSettings:
        """From a ``SamplerOptions``, from a dictionary of that shape, or from a flat one."""
        if hasattr(options, "model_dump"):
            options = options.model_dump(exclude_defaults=True)
        checks.instance(
            "options",
            {} if options is None else options,
            Mapping,
            "a dictionary or a SamplerOptions",
        )
        flat: Json = {}
        known = [field.name for field in dataclasses.fields(cls)]
        for name, value in (options or {}).items():
            flat |= value if name in _GROUPS and isinstance(value, Mapping) else {name: value}
        if unknown := flat.keys() - set(known):
            remedy = f"pass only {', '.join(known)}; shots and Mitigation set the rest"
            raise checks.bad_value("options", sorted(unknown), remedy)
        return cls(**flat)

    def check_tags(self) -> None:
        """Refuse tags that the service would, given that each job also gets one of ours."""
        if len(self.job_tags) >= _MOST_TAGS:
            remedy = (
                f"a job takes {_MOST_TAGS} tags, and one is ours; pass at most {_MOST_TAGS - 1}"
            )
            raise checks.bad_value("job_tags", self.job_tags, remedy)
        for tag in self.job_tags:
            if len(tag) > _LONGEST_TAG:
                remedy = f"it has {len(tag)} characters; pass at most {_LONGEST_TAG}"
                raise checks.bad_value("job_tags", tag, remedy)

    def for_sampler(self, tags: Sequence[str]) -> Json:
        """The dictionary that Runtime takes, with some more tags."""
        return {
            "max_execution_time": self.max_execution_time,
            "execution": {"rep_delay": self.rep_delay},
            "environment": {"job_tags": [*self.job_tags, *tags], "private": self.private},
        }
