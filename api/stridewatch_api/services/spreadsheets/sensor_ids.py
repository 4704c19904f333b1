"""From what a roster calls a sensor to the id that its sessions bear."""

import re

from sqlalchemy import select, union

from stridewatch_api.db import Db, SensorRow, SessionRow
from stridewatch_drivers.tables import Row, quote


class SensorIds:
    """Our drivers' ids may be typed in any letter case. One chosen with `sensor=` may have any form."""

    def __init__(self, db: Db) -> None:
        reported = select(SensorRow.id).where(SensorRow.seen_at.is_not(None))
        self._heard = set(db.scalars(union(reported, select(SessionRow.sensor))))

    def named_in(self, row: Row, text: str) -> str:
        if text in self._heard:
            return text
        alike = [each for each in self._heard if each.casefold() == text.casefold()]
        return alike[0] if len(alike) == 1 else self._by_its_form(row, text)

    def _by_its_form(self, row: Row, text: str) -> str:
        if node := re.fullmatch(r"(?i)microstrain[- ]0*(.+)", text):
            return f"microstrain-{node[1].lower()}"
        if prefixed := re.fullmatch(r"(?i)(?!actigraph)([a-z]+)-.+", text):
            return text.lower() if text.islower() or _is_our_prefix(prefixed[1].lower()) else text
        serial = re.sub(r"(?i)^actigraph[- ]", "", text).upper()
        if not re.fullmatch(r"[\w-]+", serial):
            raise row.error(
                f"{quote(text)} is not one serial number; give each sensor a row of its own", "sensor"
            )
        return f"actigraph-{serial}"


def _is_our_prefix(word: str) -> bool:
    from stridewatch_drivers.devices.ble import known_ble_models  # It loads bleak, which few servers need.

    return word in ("file", "sim", *(model.id_prefix for model in known_ble_models()))
