"""`s3anon://` addresses: public buckets, read without credentials."""

from typing import Any

from ffa.io.s3 import PatientS3


class PublicS3(PatientS3):
    """S3 with unsigned requests."""

    protocol = ("s3anon",)

    def __init__(self, **options: Any) -> None:
        super().__init__(**(options | {"anon": True}))
