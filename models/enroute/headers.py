"""The headers under which users' tables give each column, in English, Spanish and Portuguese.

The table reader ignores case, accents, spaces and a unit in brackets, and each key is a header too.
"""

from dcpn.tables import UserTable

_FIX = ["fix", "point", "punto", "ponto", "fijo", "fixo"]
_TIME = ["time", "hora", "horario"]
_LEVEL = ["flight level", "fl", "level", "nivel de vuelo", "nivel de voo", "nivel", "altitude", "altitud"]
_TYPE = [
    "aircraft type",
    "ac type",
    "a/c type",
    "acft type",
    "icao type",
    "tipo de aeronave",
    "tipo aeronave",
    "tipo",
]
_DATE = ["flight date", "date of flight", "fecha", "fecha de vuelo", "data", "data do voo", "dia", "day"]
_ROUTE = ["airway", "ats route", "ruta", "rota", "aerovia"]


def _at(words: list[str], english: str, iberian: list[str]) -> list[str]:
    """Such as "entry fix", "time at entry fix" and "hora de entrada"."""
    joins = ["", "de ", "en ", "na ", "en el punto de ", "en punto de ", "no ponto de ", "no fixo de "]
    places = [english, f"at {english}", f"at {english} fix", f"at {english} point"]
    places += [join + end for end in iberian for join in joins]
    return [*(f"{english} {word}" for word in words), *(f"{w} {place}" for w in words for place in places)]


CALLSIGN = {
    "callsign": [
        *["aircraft call sign", "acid", "aircraft id", "flight id", "flight number", "flight"],
        *[
            "indicativo",
            "indicativo de llamada",
            "indicativo de chamada",
            "distintivo de llamada",
            "vuelo",
            "voo",
        ],
    ]
}
SAMPLE = {
    "date": _DATE,
    "type": _TYPE,
    "route": _ROUTE,
    "waypoint": [*_FIX, "reporting point", "punto de notificacion", "ponto de notificacao"],
    "time": [
        "passing time",
        "time over",
        "ato",
        "hora de paso",
        "hora de passagem",
        *_TIME,
        "timestamp",
        "date time",
        "fecha y hora",
        "data e hora",
    ],
    "level": _LEVEL,
    "entry_fix": _at(["waypoint", *_FIX], "entry", ["entrada"]),
    "entry_time": _at(_TIME, "entry", ["entrada"]),
    "entry_level": _at(_LEVEL, "entry", ["entrada"]),
    "exit_fix": _at(["waypoint", *_FIX], "exit", ["salida", "saida"]),
    "exit_time": _at(_TIME, "exit", ["salida", "saida"]),
    "exit_level": _at(_LEVEL, "exit", ["salida", "saida"]),
}
WAYPOINTS = {
    "waypoint": [*_FIX, "name", "ident", "nombre", "nome"],
    "latitude": ["lat", "latitud"],
    "longitude": ["lon", "long", "lng", "longitud"],
}
AIRCRAFT = {
    "type": _TYPE,
    "length": ["longitud", "largo", "comprimento"],
    "wingspan": ["span", "envergadura"],
    "height": ["altura", "alto"],
}
OBSERVED = {
    "deviation": [
        "lateral deviation",
        "cross-track error",
        "xte",
        "desviacion",
        "desviacion lateral",
        "desvio",
        "desvio lateral",
    ]
}
CATEGORY = {"category": ["lhd category", "code", "categoria", "codigo"]}
REPORTS = {
    "date": _DATE,
    "area": ["fir", "uir", "fir/uir", "zona"],
    "duration": ["time at wrong level", "time at incorrect level", "duracion", "duracao"],
    "cleared_level": [
        *[
            "cleared fl",
            "coordinated fl",
            "coordinated level",
            "assigned fl",
            "assigned level",
            "expected fl",
        ],
        *[
            "nivel autorizado",
            "nivel coordinado",
            "nivel coordenado",
            "fl autorizado",
            "fl coordinado",
            "fl coordenado",
        ],
    ],
    "observed_level": ["observed fl", "actual fl", "actual level", "nivel observado", "fl observado"],
    "deviation": ["height deviation", "desviacion", "desvio"],
    "direction": ["traffic direction", "sentido"],
    "levels_crossed": ["crossed levels", "niveles cruzados", "niveis cruzados"],
    "climb_rate": ["vertical speed", "vertical rate", "regimen de ascenso", "razao de subida"],
    "detected": ["detectado", "detectada"],
}


def read_from(table: UserTable) -> str:
    """Say which columns were found, since an optional one under another header is not read."""
    return f"{table.source}: the columns read are " + ", ".join(table.headers.values()) + "."
