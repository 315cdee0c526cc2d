"""Fits of the joint model."""

from rmpp.fit.joint.estimator import register_joint
from rmpp.fit.joint.layout import CONTENTS, reopen
from rmpp.fit.joint.new import register_new

__all__ = ["CONTENTS", "register_joint", "register_new", "reopen"]
