"""`s3anon://` addresses: public buckets, read without credentials."""

from typing import Any

from s3fs import S3FileSystem


class PublicS3(S3FileSystem):
    """S3 with unsigned requests."""

    protocol = ("s3anon",)

    def __init__(self, **options: Any) -> None:
        super().__init__(**(options | {"anon": True}))
