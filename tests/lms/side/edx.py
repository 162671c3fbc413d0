"""Loads Open edX's LTI 1.3 platform code, with just enough of Django and no database."""

import os

import django
from django.conf import settings

# Open edX fetches the tool's keys with urllib, which would ask a proxy for them.
os.environ["no_proxy"] = "localhost,127.0.0.1"

settings.configure(
    USE_TZ=True,
    OPENEDX_TELEMETRY=[],
    PLATFORM_NAME="Test LMS",
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "lti_consumer"],
)
django.setup()

from lti_consumer.data import Lti1p3LaunchData as LaunchData  # noqa: E402
from lti_consumer.lti_1p3.consumer import LtiAdvantageConsumer as Consumer  # noqa: E402
from lti_consumer.lti_1p3.extensions.rest_framework import (  # noqa: E402
    permissions,
    serializers,
)
from lti_consumer.lti_1p3.key_handlers import PlatformKeyHandler as Key  # noqa: E402
from lti_consumer.models import LtiAgsScore as Score  # noqa: E402
from lti_consumer.utils import get_data_from_cache as launch_data  # noqa: E402

__all__ = ["Consumer", "Key", "LaunchData", "Score", "launch_data", "permissions", "serializers"]
