"""The headers under which users' tables give each column.

The table reader ignores case, accents, spaces and a unit, and each key is a header too. It also reads a
header word for word through `GLOSSARY`, so one English form stands for its long forms and translations.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dcpn.tables import TableFile, UserTable, read_table

Columns = Mapping[str, Sequence[str]]

# English, Spanish, Portuguese, French, German, Dutch, Italian, Russian, Chinese, Japanese and Korean.
GLOSSARY = {
    "": "rvsm airspace espacio espaço aéreo espace aérien luftraum oaci icao lhd ats воздушное воздушного "
    "пространство пространства estimated estimado estimada estimée final spent",
    "fix": "waypoint wpt point punto ponto fijo fixo punkt wegpunkt punt balise repère точка точке точки пункт пункте "
    "пункта 点 航路点 报告点 地点 지점 픽스",
    "entry": "entering ent entrada entrée eintritt einflug binnenkomst ingresso ingreso входа вход 进入 入域 진입",
    "exit": "leaving sai sal salida saída sortie austritt ausflug uitgang uscita egreso выхода выход "
    "退出 离开 出域 진출",
    "level": "fl nivel niveau livello flugfläche vliegniveau altitude altitud höhe hoogte эшелон высота "
    "levels niveles níveis niveaux alt lvl 高度 高度层 고도",
    "flight": "vuelo voo vol flug vlucht volo полета рейса flt 飞行 飛行 비행",
    "aircraft": "acft ac aeronave aéronef avion avión flugzeug vliegtuig aeromobile вс судна 航空器 航空機 항공기",
    "type": "tipo typ muster тип 型式",
    "aircraft type": "flugzeugtyp luftfahrzeugmuster vliegtuigtype arctyp 机型 機種 기종",
    "callsign": "chamada llamada rufzeichen roepnaam nominativo позывной arcid "
    "呼号 航班号 コールサイン 便名 호출부호 편명",
    "route": "airway awy ruta rota aerovia rotta strecke маршрут трасса 航路 航线 経路 항로 항공로",
    "number": "número numéro nummer nr номер",
    "passing": "paso passagem passage überflug пролета 过点 通過 통과",
    "entry fix": "einflugpunkt eintrittspunkt",
    "entry time": "einflugzeit eintrittszeit",
    "entry level": "einflughöhe eintrittshöhe",
    "exit fix": "ausflugpunkt austrittspunkt",
    "exit time": "ausflugzeit austrittszeit",
    "exit level": "ausflughöhe austrittshöhe",
    "deviation": "desviación desvio écart déviation abweichung afwijking deviazione отклонение "
    "偏差 偏离 逸脱 편차 이탈",
    "lateral": "latéral latérale laterale seitliche боковое 侧向 横方向 횡적 측방",
    "duration": "duración duração durée dauer duur durata длительность продолжительность 持续时间 継続時間 "
    "지속시간",
    "category": "cat categoría catégorie kategorie категория 类别 分類 분류 범주",
    "cleared": "assigned coordinated expected autorizado asignado coordinado coordenado autorisé assigné "
    "coordonné freigegebene autorizzato заданный 指令 许可 指定 배정 허가",
    "observed": "actual observado real observé réel beobachtete tatsächliche osservato фактический "
    "reported flown occupied notificado reportado ocupado volado voado 实际 実際 실제",
    "incorrect": "wrong incorrecto incorreto",
    "crossed": "cruzados traversés",
    "event": "occurrence evento ocurrencia ocorrência événement",
}

_FIX = ["fix", "point", "punto", "ponto", "fijo", "fixo"]
_TIME = ["time", "hora", "horario"]
_LEVEL = ["flight level", "fl", "level", "nivel de vuelo", "nivel de voo", "nivel", "altitude", "altitud"]
_TYPE = [
    *["aircraft type", "ac type", "a/c type", "acft type", "icao type", "tipo de aeronave", "tipo aeronave"],
    *["tipo", "type designator", "aircraft type designator"],
]
_DATE = [
    *["flight date", "date of flight", "fecha", "fecha de vuelo", "data", "data do voo", "dia", "day"],
    *["dof"],
]
_ROUTE = ["airway", "ats route", "ruta", "rota", "aerovia", "route name", "route designator"]


def _at(words: list[str], english: str, iberian: list[str]) -> list[str]:
    """Such as "entry fix", "time at entry fix" and "hora de entrada"."""
    joins = ["", "de ", "en ", "na ", "en el punto de ", "en punto de ", "no ponto de ", "no fixo de "]
    places = [english, f"at {english}", f"at {english} fix", f"at {english} point"]
    places += [join + end for end in iberian for join in joins]
    return [*(f"{english} {word}" for word in words), *(f"{w} {place}" for w in words for place in places)]


def _end(english: str, iberian: list[str], short: str) -> dict[str, list[str]]:
    """The three columns of an entry or an exit. The word alone could be any of them."""
    return {
        f"{english}_fix": [*_at(["waypoint", *_FIX], english, iberian), f"fix{short}", english],
        f"{english}_time": [
            *_at([*_TIME, "passing time"], english, iberian),
            *[f"{english} date time", f"time{short}", english],
        ],
        f"{english}_level": [*_at(_LEVEL, english, iberian), f"fl{short}", f"level{short}", english],
    }


CALLSIGN = {
    "callsign": [
        *["aircraft call sign", "aircraft callsign", "flight callsign", "flight call sign", "call sign"],
        *["acid", "aircraft id", "aircraft identification", "flight id", "flight number", "flight"],
        *["indicativo de llamada", "indicativo de chamada", "distintivo de llamada", "chamada"],
        *["distintivo de llamada de la aeronave", "indicativo de llamada de la aeronave"],
        *["identificación de la aeronave", "identificação da aeronave", "identification de l'aéronef"],
        *["indicatif d'appel de l'aéronef", "indicatif de l'aéronef", "indicativo de la aeronave"],
        # Brazil's samples have the operator's code under INDICATIVO, beside the callsign under CHAMADA.
        *["indicativo", "indicatif d'appel", "indicatif", "vuelo", "voo", "número de vuelo"],
    ]
}
SAMPLE = {
    "date": [*_DATE, "entry date"],
    "type": _TYPE,
    "route": [*_ROUTE, "entry route", "route after entry fix"],
    "waypoint": [*_FIX, "reporting point", "punto de notificacion", "ponto de notificacao", "fix name"],
    "time": [
        *["passing time", "time over", "ato", "hora de paso", "hora de passagem", *_TIME, "timestamp"],
        *["date time", "fecha y hora", "data e hora", "time at fix", "actual time over"],
    ],
    "level": [*_LEVEL, "level at fix", "flight level at fix"],
    **_end("entry", ["entrada"], "in"),
    **_end("exit", ["salida", "saida"], "out"),
}
WAYPOINTS = {
    "waypoint": [*_FIX, "name", "ident", "nombre", "nome", "nom", "fix name", "designator"],
    "latitude": ["lat", "latitud", "breite", "latitudine", "широта", "纬度", "緯度", "위도"],
    "longitude": [
        "lon",
        "long",
        "lng",
        "longitud",
        "länge",
        "longitudine",
        "долгота",
        "经度",
        "経度",
        "경도",
    ],
}
AIRCRAFT = {
    "type": [*_TYPE, "icao code"],
    "length": ["longitud", "largo", "comprimento", "longueur", "länge", "lunghezza", "overall length"],
    "wingspan": ["span", "envergadura", "wing span", "envergure", "spannweite", "apertura alare"],
    "height": ["altura", "alto", "hauteur", "höhe", "altezza", "tail height", "tail height at OEW"],
}
OBSERVED = {
    "deviation": [
        *["lateral deviation", "cross-track error", "xte", "desviacion", "desviacion lateral", "desvio"],
        *["desvio lateral", "cross-track deviation", "observed deviation", "observed lateral deviation"],
        *["xtk", "xtk error", "lateral error", "lateral offset", "track deviation", "route deviation"],
    ]
}
TALLY = {"count": ["frequency", "occurrences", "number of observations", "number of flights", "frecuencia"]}
CATEGORY = {"category": ["lhd category", "code", "categoria", "codigo", "category code", "event category"]}
REPORTS = {
    "date": [*_DATE, "event date"],
    "area": ["fir", "uir", "fir/uir", "zona"],
    "duration": [
        *["time at wrong level", "time at incorrect level", "duracion", "duracao", "duration of deviation"],
        *["time at incorrect flight level", "time spent at incorrect flight level", "event duration"],
        *["duration at incorrect level", "duration at incorrect flight level", "time off level"],
        *["tiempo en nivel incorrecto", "tempo no nível incorreto", "duration at wrong level"],
        *["time at wrong flight level", "seconds at wrong level", "minutes at wrong level"],
        *["seconds", "minutes", "segundos", "minutos"],
    ],
    "cleared_level": [
        *[
            "cleared fl",
            "coordinated fl",
            "coordinated level",
            "assigned fl",
            "assigned level",
            "expected fl",
        ],
        *["nivel autorizado", "nivel coordinado", "nivel coordenado", "fl autorizado", "fl coordinado"],
        *["fl coordenado", "cleared flight level", "cfl"],
    ],
    "observed_level": [
        *["observed fl", "actual fl", "actual level", "nivel observado", "fl observado"],
        *["observed flight level", "event level", "event flight level", "afl"],
    ],
    "deviation": [
        *["height deviation", "desviacion", "desvio", "observed deviation", "vertical deviation"],
        *["observed/reported deviation", "level deviation"],
    ],
    "direction": ["traffic direction", "sentido"],
    "levels_crossed": ["crossed levels", "niveles cruzados", "niveis cruzados", "flight levels crossed"],
    "climb_rate": [
        *["vertical speed", "vertical rate", "regimen de ascenso", "razao de subida", "rate of climb"],
        *["rate of climb or descent", "climb/descent rate"],
    ],
    "detected": ["detectado", "detectada", "détecté"],
}


def read(source: TableFile, required: Columns, optional: Columns | None = None) -> UserTable:
    """Read a table. Its notes say which columns were found, as an optional one may have been missed."""
    table = read_table(source, required, optional, glossary=GLOSSARY)
    if not optional:
        return table
    note = f"{table.source}: the columns read are " + ", ".join(table.headers.values()) + "."
    if table.unread:
        note += " Not read: " + ", ".join(table.unread[:20]) + (", ..." if len(table.unread) > 20 else ".")
    return replace(table, notes=[*table.notes, note])
