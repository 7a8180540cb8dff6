from pathlib import Path
from dcpn.tables import read_table

Path("tower.csv").write_text(
    "Registro de la torre\nFECHA;Hora (UTC);Altura (ft)\n31/03/2024;2359;1.250,5\n01/04/2024;8:15;N/K\n",
    encoding="utf-16",
)
table = read_table("tower.csv", {"date": ["fecha"], "time": ["hora"]}, {"height": ["altura"]})

assert str(table.moments("time", "date")[1]) == "2024-04-01 08:15:00"
assert table.quantities("height", "ft").to_list() == [1250.5, None]
assert table.frame["line"].to_list() == [3, 4]
