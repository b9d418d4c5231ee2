"""The words by which laboratories name their columns."""

import re

# A dot stands for an accented letter, whatever a code page made of it.
_PATTERNS = {
    "summary": r"\b(at|bei|max\w*|min|peak|break|bruch\w*|rate|speed|std|sd|dev\w*|error|cycles?|area|command|cmd)\b"
    r"|modul|geschwind|transverse|lateral|quer|energy|set ?point|soll",
    "time": r"\b(time|temps|tiempo|tempo|czas|.as|t)\b|zeit\b|时间|時間|시간|время",
    "stretch": r"stretch|(extension|elongation) ?ratio|lambda|λ|streck(ung|grad|verh)|dehn\w*verh"
    r"|^k ?\d?$|伸长比|伸長比",
    "strain": r"strain|dehnung|stauchung|\beps(ilon)?\b|ε|odkszta.cenie|应变|應變|ひずみ|歪|변형률|деформац",
    "stress": r"stress|spannung|sigma|σ|contrainte|esfuerzo|napr..enie|nap.t.\b|fesz.lts.g"
    r"|应力|應力|応力|응력|напряжен",
    "force": r"force|\bload\b|kraft|\blast\b|fuerza|forza|\bs[ií][lł]a\b|\berő"
    r"|载荷|负荷|荷重|(?<![应應応])力|하중|힘|сила|нагрузк",
    "travel": r"displacement|extension|elongation|travel|stroke|position|crosshead|d.formation|deflection|weg\b"
    r"|verl.{1,2}ngerung|l.{1,2}ngen.{1,2}nderung|verformung|verschiebung|allongement|d.placement|wyd.u.enie"
    r"|prodlou.en|przemieszcz|位移|変位|變位|伸长|伸び|ストローク|변위|перемещен|удлинен",
    "shear": r"shear|schub|scher|cisaill|γ|^gamma|^tau\b|τ",
    "restarts": r"step|segment|interval|stage|phase|abschnitt|schritt",
    "position": r"position",
    "length": r"\b(gap|length|height|spalt|l.{1,2}nge|h.{1,2}he|separation)\b",
    "true": r"\btrue|true\b|\b(wahr\w*|cauchy|log\w*|ln|hencky|natural|vraie?)\b|真|진(응력|변형)",
    "other measure": r"green|lagrange|almansi|\b(second|2nd) piola|pk ?2",
    "nominal": r"nominal|\beng|techn|nenn|nominell|piola|工程|公称|공칭",
    "compressive": r"compress|druck|stauch|压缩|圧縮",
    "symbol": r"^(sigma|σ)",
    "total": r"^\W*(total|sum|summe|gesamt|mean|average|avg|mittel\w*|median"
    r"|max\w*|min\w*|std\w*|s\.?d\.?|range|count)\b",
    "identity": r"specimen|sample|\btest|\bid\b|probe|\brun\b|curve|\bset\b|\bname\b|\bmode\b|batch|trial|replicate",
}


def words_in(name: str) -> set[str]:
    """The kinds of word that a name has."""
    return {key for key, pattern in _PATTERNS.items() if re.search(pattern, spaced(name))}


def spaced(name: str) -> str:
    """A name in lower case, with XForce and true_stress as two words each."""
    return (
        re.sub(r"[_.\-]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)).lower().strip()
    )
