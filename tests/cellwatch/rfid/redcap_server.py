"""A stand-in for a REDCap project: the API's import and export of flat records, and its refusals."""

import csv
import io
import json

from aiohttp import web

TOKEN = "0123456789ABCDEF" * 2


class Redcap:
    def __init__(self, dictionary):
        self.fields = {row["Variable / Field Name"]: row for row in csv.DictReader(io.StringIO(dictionary))}
        self.records, self.batches = {}, []
        self.troubles = []
        """What befalls the next imports: down, half, lost answer or moved."""

    async def __call__(self, request):
        form = await request.post()
        if request.path != "/api/" or form.get("token") != TOKEN:
            return web.json_response({"error": "You do not have permissions to use the API"}, status=403)
        assert form["format"] == "json"
        if form["content"] == "metadata":
            described = [
                {"field_name": name, "form_name": row["Form Name"], "field_type": row["Field Type"]}
                for name, row in self.fields.items()
            ]
            return web.json_response(described)
        assert form["content"] == "record"
        if "data" in form:
            return self._import(json.loads(form["data"]), self.troubles.pop(0) if self.troubles else None)
        ids, fields = (
            {form[key] for key in form if key.startswith(f"{name}[")} for name in ("records", "fields")
        )
        rows = [row for name, row in reversed(self.records.items()) if not ids or name in ids]
        return web.json_response(
            [{name: row[name] for name in row if name in (fields or row)} for row in rows]
        )

    def _import(self, rows, trouble):
        if trouble == "down":
            return web.Response(status=503, text="<html>Offline for maintenance</html>")
        if trouble == "moved":
            return web.Response(status=307, headers={"Location": "/api/"})
        if unknown := {name for row in rows for name in row} - self.fields.keys():
            cause = f"The following fields were not found in the project as real data fields: {', '.join(unknown)}"
            return web.json_response({"error": cause}, status=400)
        taken = {row["record_id"]: row for row in rows[:: 2 if trouble == "half" else 1]}
        self.records |= taken
        self.batches.append(len(rows))
        return (
            web.Response(status=504) if trouble == "lost answer" else web.json_response({"count": len(taken)})
        )

    def export_page(self):
        """As the export pages write raw CSV: a byte-order mark, and the form's status last."""
        header = [*self.fields, f"{self.fields['record_id']['Form Name']}_complete"]
        rows = [[*(row[name] for name in self.fields), "0"] for _, row in sorted(self.records.items())]
        return "\ufeff" + "".join(",".join(row) + "\n" for row in [header, *rows])
