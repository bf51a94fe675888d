from typing import final

@final
class Methods: ...
